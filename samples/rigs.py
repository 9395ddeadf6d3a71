"""Cameras, targets and stereo experiments, rendered through OpenCV's camera model and so not through Eddyline's."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray
from scipy.special import erf

Array = NDArray[Any]
Pattern = Callable[[Array, Array, Array], Array]
SCALE = 1e-4  # m per pixel, at the origin


@dataclass
class Lens:
    """A camera that looks at the origin, with y up. It is turned by yaw, pitch and roll, in degrees."""

    turn: tuple[float, float, float] = (0, 0, 0)
    size: tuple[int, int] = (320, 256)
    focal: float = 900
    k1: float = -0.3
    tilt: float = 0

    def __post_init__(self) -> None:
        yaw, pitch, roll = np.radians(self.turn)
        rotation = np.diag([1.0, -1, -1])
        for axis in ([0, 0, roll], [pitch, 0, 0], [0, yaw, 0]):
            rotation = rotation @ cv2.Rodrigues(np.array(axis, float))[0]
        self.rotation = rotation
        self.rvec, self.tvec = cv2.Rodrigues(rotation)[0], np.array([0, 0, SCALE * self.focal])
        self.matrix = np.array(
            [[self.focal, 0, self.size[0] / 2 + 3], [0, self.focal, self.size[1] / 2 - 2], [0, 0, 1]]
        )
        self.distortion = np.array([self.k1, *[0] * 12, np.radians(self.tilt)])

    def project(self, points: Array) -> Array:
        found = cv2.projectPoints(np.reshape(points, (-1, 3)), self.rvec, self.tvec, self.matrix, self.distortion)
        return np.asarray(found[0][:, 0])

    def photograph(self, pattern: Pattern, z: float = 0, blur: float = 0.7) -> Array:
        """`pattern(x, y, slope)` gives the brightness from 0 to 1 in a plane. `slope` is d(x, y)/dz along each ray."""
        width, height = self.size
        fine = (np.indices((2 * height, 2 * width))[::-1].reshape(2, -1).T - 0.5) / 2
        rays = cv2.convertPointsToHomogeneous(cv2.undistortPoints(fine[:, None], self.matrix, self.distortion))
        rays, eye = rays[:, 0] @ self.rotation, -self.tvec @ self.rotation
        slope = (rays[:, :2] / rays[:, 2:]).T
        x, y = eye[:2, None] + (z - eye[2]) * slope
        image = cv2.GaussianBlur(pattern(x, y, slope).reshape(height, 2, width, 2).mean(axis=(1, 3)), (0, 0), blur)
        noise = np.random.default_rng(abs(round(1e6 * z))).normal(0, 1, image.shape)
        return np.asarray(np.rint(20 + image * np.linspace(150, 210, width) + noise), np.uint8)

    def save(self, path: Path | str, posed: bool = True) -> None:
        """As OpenCV's samples do."""
        file = cv2.FileStorage(str(path), cv2.FILE_STORAGE_WRITE)
        for name, length in zip(("image_width", "image_height"), self.size, strict=True):
            file.write(name, length)
        file.write("camera_matrix", self.matrix)
        file.write("distortion_coefficients", self.distortion)
        if posed:
            file.write("extrinsic_parameters", np.append(self.rvec, self.tvec)[None])
        file.release()


def dots(pitch: float, level_step: float | None = None, marked: bool = True) -> Pattern:
    """The origin's dot is larger if `marked`. A second level lies `level_step` behind the middles of the cells."""

    def level(x: Array, y: Array, large: bool) -> Array:
        distance = np.hypot(x - pitch * np.rint(x / pitch), y - pitch * np.rint(y / pitch))
        radius = pitch * np.where(large & (np.hypot(x, y) < pitch / 2), 0.2, 0.13)
        return np.asarray(np.clip((radius - distance) / (SCALE / 2) + 0.5, 0, 1))

    def pattern(x: Array, y: Array, slope: Array) -> Array:
        if level_step is None:
            return level(x, y, marked)
        behind = np.array([x, y]) - level_step * slope + pitch / 2
        return level(x, y, marked) + level(behind[0], behind[1], False)

    return pattern


def printed(image: Array, metres_per_pixel: float) -> Pattern:
    """An image around the origin, on white."""

    def pattern(x: Array, y: Array, _: Array) -> Array:
        maps = [
            (c / metres_per_pixel + (n - 1) / 2).astype(np.float32).reshape(-1, 256)
            for c, n in zip((x, -y), image.shape[::-1], strict=True)
        ]
        return np.asarray(cv2.remap(image, maps[0], maps[1], cv2.INTER_LINEAR, borderValue=(255,)).ravel() / 255)

    return pattern


def swirl(x: Array, y: Array) -> Array:
    """A turning jet through the sheet, in metres from one exposure to the next."""
    core = np.exp(-(x**2 + y**2) / 0.008**2)
    return np.stack([1e-4 - 0.05 * y * core, 0.05 * x * core, 2e-4 * core - 3e-5], axis=-1)


def particles(size: tuple[int, int], at: Array, light: Array) -> Array:
    width, height = size
    seen = (at > 3).all(axis=1) & (at < [width - 4, height - 4]).all(axis=1)
    pixels = np.rint(at[seen]).astype(int)[:, :, None] + np.arange(-3, 4)
    offset = pixels - at[seen][:, :, None]
    profile = erf((offset + 0.5) / 0.92) - erf((offset - 0.5) / 0.92)
    image = np.zeros((height, width))
    np.add.at(
        image,
        (pixels[:, 1, :, None], pixels[:, 0, None]),
        light[seen, None, None] * profile[:, 1, :, None] * profile[:, 0, None],
    )
    return image


def exposures(lenses: list[Lens], sheet: tuple[float, float, float], seed: int, gain: float = 1) -> list[list[Array]]:
    """Each camera's frames a and b of `gain` times the swirl, in a Gaussian sheet that is 1.2 mm thick at 1 / e^2."""
    rng = np.random.default_rng(seed)
    reach = 0.8 * SCALE * np.array(lenses[0].size)
    x, y, depth = rng.uniform([*-reach, -1e-3], [*reach, 1e-3], (round(0.05 * 4 * reach.prod() / SCALE**2), 3)).T
    middle, step = np.stack([x, y, sheet[0] + sheet[1] * x + sheet[2] * y + depth], axis=1), gain * swirl(x, y)

    def expose(lens: Lens, half: float) -> Array:
        light = 140 * np.exp(-2 * ((depth + half * step[:, 2]) / 6e-4) ** 2)
        image = particles(lens.size, lens.project(middle + half * step), light)
        return np.asarray(np.clip(np.rint(image + rng.normal(8, 2, image.shape)), 0, 255), np.uint8)

    return [[expose(lens, half) for half in (-0.5, 0.5)] for lens in lenses]


def record(folder: Path, lenses: list[Lens], sheet: tuple[float, float, float], gains: list[float]) -> None:
    """The folders left and right with a pair for each gain, and the true cameras left.yml and right.yml."""
    for k, gain in enumerate(gains):
        for side, lens, pair in zip(("left", "right"), lenses, exposures(lenses, sheet, k, gain), strict=True):
            (folder / side).mkdir(exist_ok=True, parents=True)
            lens.save(folder / f"{side}.yml")
            for name, frame in zip("ab", pair, strict=True):
                cv2.imwrite(str(folder / f"{side}/{k}_{name}.png"), frame)


def film(folder: Path, lenses: list[Lens], frames: int, step: tuple[float, float, float] = (1.5, -1, 0.5)) -> None:
    """The same for consecutive frames of a uniform flow through a sheet at z = 0. `step` is in pixels a frame."""
    rng = np.random.default_rng(0)
    reach = SCALE * (np.array([*(0.8 * np.array(lenses[0].size)), 10]) + frames * np.abs(step) / 2)
    start = rng.uniform(-reach, reach, (round(0.0025 * 8 * reach.prod() / SCALE**3), 3))
    for side, lens in zip(("left", "right"), lenses, strict=True):
        (folder / side).mkdir(parents=True)
        lens.save(folder / f"{side}.yml")
        for k in range(frames):
            at = start + (k - frames / 2) * SCALE * np.array(step)
            at = at[np.abs(at[:, 2]) < 1e-3]
            image = particles(lens.size, lens.project(at), 140 * np.exp(-2 * (at[:, 2] / 6e-4) ** 2))
            noisy = np.clip(np.rint(image + rng.normal(8, 2, image.shape)), 0, 255)
            cv2.imwrite(str(folder / f"{side}/{k + 1:04}.png"), noisy.astype(np.uint8))
