"""Sequences of particles whose true paths are known, with images of several shapes."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree
from scipy.special import expit, j1

Array = NDArray[Any]
Velocity = Callable[[Array, float], Array]  # at n x 2 positions and a time, in pixels per frame
Shape = Callable[[Array, Array], Array]  # the light at an offset from a particle's centre, with a peak of about 1


def gaussian(x: Array, y: Array, sigma: float = 0.65) -> Array:
    return np.asarray(np.exp(-(x**2 + y**2) / (2 * sigma**2)))


def airy(x: Array, y: Array) -> Array:
    """Its first dark ring has a radius of 2 px."""
    r = 3.8317 / 2 * np.hypot(x, y) + 1e-9
    return np.asarray((2 * j1(r) / r) ** 2)


def defocused(x: Array, y: Array) -> Array:
    """A disc of 4 px with a soft edge."""
    return np.asarray(0.5 * expit(4 * (2 - np.hypot(x, y))))


def astigmatic(x: Array, y: Array) -> Array:
    """Twice as long as it is wide, and turned by 30 degrees."""
    return gaussian((0.866 * x + 0.5 * y) / 2, 0.866 * y - 0.5 * x, 0.55)


def cells(speed: float = 2, wavelength: float = 128, drift: float = 0.05) -> Velocity:
    """Taylor-Green vortices in a weak stream. Their phase advances by `drift` radians a frame."""
    k = 2 * np.pi / wavelength

    def velocity(at: Array, time: float) -> Array:
        x, y = k * at[:, 0] + drift * time, k * at[:, 1]
        return np.column_stack([0.5 + speed * np.sin(x) * np.cos(y), -speed * np.cos(x) * np.sin(y)])

    return velocity


def carried(velocity: Velocity, at: Array, time: float, duration: float, steps: int = 4) -> Array:
    """Where the flow takes these points, by the classical Runge-Kutta method."""
    h = duration / steps
    for now in time + h * np.arange(steps):
        a = velocity(at, now)
        b = velocity(at + h / 2 * a, now + h / 2)
        c = velocity(at + h / 2 * b, now + h / 2)
        at = at + h / 6 * (a + 2 * b + 2 * c + velocity(at + h * c, now + h))
    return at


def drawn(side: int, at: Array, peaks: Array, shape: Shape) -> Array:
    """Each pixel is the mean of 3 x 3 samples."""
    reach, samples = 6, 3
    seen = (at > -reach).all(axis=1) & (at < side + reach).all(axis=1)
    at, peaks = at[seen], peaks[seen]
    offsets = np.arange(-reach, reach + 1)
    x, y = (np.rint(at[:, [k]]).astype(int) + offsets for k in (0, 1))
    across, down = (x - at[:, [0]])[:, None, :], (y - at[:, [1]])[:, :, None]
    within = (np.arange(samples) - (samples - 1) / 2) / samples
    light = sum(shape(across + i, down + j) for i in within for j in within) * peaks[:, None, None] / samples**2
    margin = 2 * reach + 1
    image = np.zeros((side + 2 * margin,) * 2)
    np.add.at(image, (y[:, :, None] + margin, x[:, None, :] + margin), light)
    return image[margin:-margin, margin:-margin]


@dataclass
class Film:
    velocity: Velocity
    frames: list[Array]
    positions: list[Array]  # of the same particles in each frame, also of those outside it

    def displacement(self, pair: int, x: Array, y: Array) -> Array:
        """From frame `pair` to the next, of the fluid whose half-way point is each node of a grid."""
        nodes = np.dstack(np.meshgrid(x, y)).reshape(-1, 2)
        middle = nodes
        for _ in range(3):
            start, end = (carried(self.velocity, middle, pair + 0.5, half, 1) for half in (-0.5, 0.5))
            middle = middle + nodes - (start + end) / 2
        return np.asarray(end - start).reshape(len(y), len(x), 2)

    def links(self, track: Array, frame: Array, x: Array, y: Array) -> tuple[float, float]:
        """The share of the true links that these points hold, and the share of their links that are false.

        A point stands for the nearest particle within 1 px. True links lie more than 2 px inside both frames.
        """
        side = len(self.frames[0])
        named = []
        for k, at in enumerate(self.positions):
            distance, nearest = KDTree(at).query(np.column_stack([x, y])[frame == k])
            named.append(dict(zip(track[frame == k], np.where(distance < 1, nearest, -1), strict=True)))
        inside = [(at.min(axis=1) > 2) & (at.max(axis=1) < side - 3) for at in self.positions]
        true = found = false = made = 0
        for k in range(len(named) - 1):
            links = [(first, named[k + 1][key]) for key, first in named[k].items() if key in named[k + 1]]
            right = [first for first, second in links if first == second >= 0]
            wanted = inside[k] & inside[k + 1]
            true += int(wanted.sum())
            found += int(wanted[np.unique(right).astype(int)].sum())
            false += len(links) - len(right)
            made += len(links)
        return found / true, false / made


def film(
    velocity: Velocity,
    count: int,
    seed: int,
    *,
    side: int = 192,
    density: float = 0.04,
    noise: float = 0.01,
    shape: Shape = gaussian,
    through: float = 0,
) -> Film:
    """Frames of 8 bits. Particles cross a Gaussian light sheet by `through` of its half-thickness in each frame."""
    rng = np.random.default_rng(seed)
    margin = 60
    number = int(density * (side + 2 * margin) ** 2)
    at, depth = rng.uniform(-margin, side + margin, (number, 2)), rng.uniform(-1, 1, number)
    made = Film(velocity, [], [])
    for time in range(count):
        peaks = 220 * np.exp(-2 * ((depth + through * time + 1) % 2 - 1) ** 2)
        image = drawn(side, at, peaks, shape) + 255 * noise * (2 + rng.standard_normal((side, side)))
        made.frames.append(np.clip(np.rint(image), 0, 255).astype(np.uint8))
        made.positions.append(at)
        at = carried(velocity, at, time, 1)
    return made
