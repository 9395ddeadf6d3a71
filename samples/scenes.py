"""Generated inputs for the space-time methods and the tools, each with its truth.

`python samples/scenes.py FOLDER` writes them as files, for the commands in the manual.
"""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

Array = NDArray[Any]
Motion = Callable[[Array, Array], tuple[Array, Array]]


def texture(side: int, seed: int) -> Array:
    random = np.random.default_rng(seed)
    layers = (ndimage.gaussian_filter(random.normal(size=(side, side)), s, mode="wrap") * s for s in (1.5, 4, 10))
    total = np.sum(list(layers), axis=0)
    return np.asarray(0.5 + 0.15 * total / total.std())


def drifting(side: int, frames: int, seed: int, noise: float = 0.03) -> tuple[Array, Array]:
    """Noisy frames of a flow that changes slowly, and the (u, v) from each to the next."""
    y, x = np.indices((side, side), float)
    random, pattern = np.random.default_rng(seed), texture(side, seed)
    phase = random.uniform(0, 6)

    def offset(x: Array, y: Array, t: int) -> Array:
        """From a point in frame t to the same point in the pattern."""
        u, v = 2 + np.sin(y / 30 + phase + 0.02 * t), 0.8 * np.cos(x / 36 + phase - 0.02 * t)
        return np.asarray(np.array([u, v]) * (frames / 2 - t))

    film, truth = [], []
    for t in range(frames):
        there = np.array([x, y]) + offset(x, y, t)
        film.append(ndimage.map_coordinates(pattern, there[::-1], mode="grid-wrap") + random.normal(0, noise, x.shape))
        moved = np.array([x, y])
        for _ in range(12):
            moved = there - offset(moved[0], moved[1], t + 1)
        truth.append(np.dstack([moved[0] - x, moved[1] - y]))
    return np.array(film, np.float32), np.array(truth[:-1])


def chart(side: int, seed: int) -> Array:
    """Discs and boxes on a shaded ground, from 0 to 1."""
    random = np.random.default_rng(seed)
    image = np.add.outer(np.linspace(0.2, 0.5, side), np.linspace(0, 0.3, side))
    for k in range(24):
        (x, y), size, grey = (
            random.integers(0, side, 2).tolist(),
            int(random.uniform(0.03, 0.14) * side),
            random.random(),
        )
        if k % 2:
            cv2.circle(image, (x, y), size, (grey,), -1)
        else:
            cv2.rectangle(image, (x, y), (x + 2 * size, y + size), (grey,), -1)
    return np.asarray(0.9 * image + 0.1 * texture(side, seed))


def particles(shape: tuple[int, int], seed: int, motion: Motion | None = None, density: float = 0.05) -> Array:
    """Two frames of Gaussian particles, which move by `motion(x, y)` at the middle of their paths."""
    random = np.random.default_rng(seed)
    count = int(density * (shape[0] + 24) * (shape[1] + 24))
    x, y = random.uniform(-12, shape[1] + 12, count), random.uniform(-12, shape[0] + 12, count)
    u, v = motion(x, y) if motion else (0 * x, 0 * y)
    bright, frames = random.uniform(0.3, 0.8, count), np.zeros((2, shape[0] + 64, shape[1] + 64))
    for frame, half in zip(frames, (-0.5, 0.5), strict=True):
        at_x, at_y = x + half * u + 32, y + half * v + 32
        for j, i in np.ndindex(6, 6):
            column, row = at_x.astype(int) + i - 2, at_y.astype(int) + j - 2
            np.add.at(frame, (row, column), bright * np.exp(-((column - at_x) ** 2 + (row - at_y) ** 2)))
    return np.asarray(frames[:, 32:-32, 32:-32] + random.normal(0.05, 0.01, (2, *shape)))


def taylor_green(x: Array, y: Array, wavelength: float) -> tuple[Array, Array, Array]:
    """u, v and the pressure, at unit speed and density."""
    a, b = 2 * np.pi * x / wavelength, 2 * np.pi * y / wavelength
    return np.sin(a) * np.cos(b), -np.cos(a) * np.sin(b), (np.cos(2 * a) + np.cos(2 * b)) / 4


def vortices(wavelength: float, speed: float) -> Motion:
    return lambda x, y: (speed * taylor_green(x, y, wavelength)[0], speed * taylor_green(x, y, wavelength)[1])


def body(kind: str, seed: int) -> tuple[Array, Array]:
    """Particles around a bright "cylinder" or a dark NACA 0018 "aerofoil", and its mask."""
    y, x = np.indices((256, 384), float)
    along, across = ((x - 50) * 0.98 + (y - 100) * 0.2) / 280, ((y - 100) * 0.98 - (x - 50) * 0.2) / 280
    s = along.clip(0, 1)
    half = 0.9 * (0.2969 * s**0.5 - 0.126 * s - 0.3516 * s**2 + 0.2843 * s**3 - 0.1036 * s**4)
    mask = np.hypot(x - 150, y - 128) < 48 if kind == "cylinder" else np.abs(across) < half
    inside = np.random.default_rng(seed).normal(0.7 if kind == "cylinder" else 0.03, 0.01, mask.shape)
    return np.where(mask, inside, particles((256, 384), seed)[0]), mask


def torus_distance(points: Array) -> Array:
    """From a double torus; negative inside."""
    x, y, z = np.moveaxis(points, -1, 0)
    return np.asarray(np.hypot(np.hypot(np.abs(x) - 0.42, y) - 0.36, z) - 0.15)


def torus_views(side: int, seed: int, count: int = 16) -> tuple[Array, Array]:
    """Noisy views of a double torus from all around, and their projections."""
    random = np.random.default_rng(seed)
    camera = np.array([[1.9 * side, 0, (side - 1) / 2], [0, 1.9 * side, (side - 1) / 2], [0, 0, 1]])
    y, x = np.indices((side, side))
    images, projections, start = [], [], random.uniform(0, 6)
    for k in range(count):
        height, turn = 1 - (2 * k + 1) / count, start + 2.39996 * k
        axis = -np.array([np.sqrt(1 - height**2) * np.cos(turn), np.sqrt(1 - height**2) * np.sin(turn), height])
        right = np.cross(axis, [0, 0, 1]) / np.sqrt(1 - height**2)
        rotation = np.array([right, np.cross(axis, right), axis])
        rays = np.dstack([x, y, np.ones_like(x)]) @ np.linalg.inv(camera).T @ rotation
        rays /= np.linalg.norm(rays, axis=2, keepdims=True)
        depth = np.full(x.shape, 2.9)
        for _ in range(40):
            gap = torus_distance(depth[..., None] * rays - 4 * axis)
            depth = np.minimum(depth + gap, 6)
        images.append(np.where(gap < 1e-3, 0.8 - 0.1 * (depth - 4), 0.2) + random.normal(0, 0.05, x.shape))
        projections.append(camera @ np.column_stack([rotation, [0, 0, 4]]))
    return np.array(images, np.float32), np.array(projections)


def overlap_with_torus(vertices: Array, triangles: Array, side: int = 200) -> float:
    """A closed mesh's intersection over union with the double torus, by counting its crossings along z."""
    corners = (vertices[triangles].astype(float) + 1) * side / 2 - 0.5
    crossings = np.zeros((side, side, side + 1))
    area = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])[:, 2]
    for step in np.ndindex(4, 4):
        column = np.ceil(corners.min(axis=1)[:, :2]) + step
        a = corners[..., :2] - column[:, None]
        b, c = np.roll(a, -1, axis=1), np.roll(a, -2, axis=1)
        shares = (b[..., 0] * c[..., 1] - b[..., 1] * c[..., 0]) / np.where(area == 0, np.nan, area)[:, None]
        hit = (shares > 0).all(axis=1)
        place = np.column_stack([column, np.ceil((shares * corners[..., 2]).sum(axis=1))])[hit]
        np.add.at(crossings, tuple(place.clip(0, side - 1).astype(int).T), -np.sign(area[hit]))
    found = crossings.cumsum(axis=2)[..., :side] > 0
    true = torus_distance(np.moveaxis(np.indices(found.shape, np.float32) + 0.5, 0, -1) * 2 / side - 1) < 0
    return float((found & true).sum() / (found | true).sum())


def parallel_projections(image: Array, count: int) -> Array:
    """One in each row, evenly from 0 up to 180 degrees."""
    return np.array([ndimage.rotate(image, -180 * k / count, reshape=False).sum(0) for k in range(count)], np.float32)


def write_views(folder: Path, images: Array, projections: Array) -> None:
    cameras = cv2.FileStorage(str(folder / "cameras.yml"), cv2.FILE_STORAGE_WRITE)
    cameras.startWriteStruct("views", cv2.FILE_NODE_SEQ)
    for k, (image, projection) in enumerate(zip(images, projections, strict=True)):
        write(folder / f"view_{k}.png", image)
        cameras.startWriteStruct("", cv2.FILE_NODE_MAP)
        cameras.write("image", f"view_{k}.png")
        cameras.write("projection", projection)
        cameras.endWriteStruct()
    cameras.endWriteStruct()
    cameras.release()


def write(path: Path, image: Array) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    cv2.imwrite(str(path), (255 * image).round().clip(0, 255).astype(np.uint8))


def main(folder: Path) -> None:
    random = np.random.default_rng(1)
    for k, frame in enumerate(drifting(256, 16, 1)[0]):
        write(folder / "film" / f"{k}.png", frame)
    write(folder / "noisy.png", chart(512, 1) + random.normal(0, 0.08, (512, 512)))
    write(folder / "blurred.png", ndimage.gaussian_filter(chart(512, 1), 2) + random.normal(0, 0.005, (512, 512)))
    pair = particles((384, 384), 1, vortices(384, 4))
    for name, frame in zip(("vortices_a.png", "vortices_b.png"), pair, strict=True):
        write(folder / name, frame)
    write(folder / "aerofoil.png", body("aerofoil", 1)[0])
    disc = np.hypot(*np.indices((256, 256)) - 127.5) < 120
    cv2.imwrite(str(folder / "projections.tif"), parallel_projections(disc * chart(256, 2), 30))
    (folder / "torus").mkdir(exist_ok=True)
    write_views(folder / "torus", *torus_views(256, 1))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
