"""Pairs of particle images with their true fields, friendly and hard. They share no code with `eddyline synth`.

`python samples/pairs.py FOLDER [SEED]` writes NAME_a.png, NAME_b.png and NAME.flo into FOLDER/friendly and FOLDER/hard.
The truth is the displacement of the particle whose path has its middle at the pixel.
"""

import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import cv2
import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy import ndimage, special

Array = NDArray[Any]
Flow = Callable[[Array], Array]  # from positions x + iy, about the frame's centre, to displacements u + iv
Fault = Callable[[Array, Generator], Array]  # changes both frames, in grey levels
SIDE = 512
SEEDED = SIDE / 2 + 48  # particles lie this far from the centre, so that some enter the frame
BLACK = 10


def rotation(degrees: float) -> Flow:
    return lambda z: 2j * np.tan(np.radians(degrees) / 2) * z


def chirp(z: Array) -> Array:
    """A shear wave of 1.5 px, whose wavelength falls from 256 px at the left edge to 24 px at the right."""
    rate = np.log(256 / 24) / SIDE
    return np.asarray(1.5j * np.sin(2 * np.pi / (256 * rate) * np.exp(rate * (z.real + SIDE / 2))))


def mixing_layer(z: Array) -> Array:
    """From 1 to 5 px across a wavy layer that is 16 px thick."""
    return np.asarray(3 + 2 * np.tanh((z.imag - 20 * np.sin(z.real / 70)) / 8) + 0j)


def vortex(peak: float, core: float, stream: complex = 0) -> Flow:
    """Scully's vortex."""
    return lambda z: stream + 2j * peak * core * z / (core**2 + np.abs(z) ** 2)


def jet(z: Array) -> Array:
    """Bickley's jet, of 28 px and 60 px wide at half that, at an angle to the rows."""
    along = np.exp(0.3j)
    return np.asarray(28 * along / np.cosh((z / along).imag / 34) ** 2)


def eddies(rms: float, smallest: float, stream: complex = 3 + 1j) -> Flow:
    """A sum of solenoidal modes with Kolmogorov's spectrum, of wavelengths from 16 times the smallest down to that."""
    wavelengths = np.geomspace(smallest, 16 * smallest, 48)
    directions, phases = np.exp(2.39996j * np.arange(48)), np.arange(48) ** 2  # spread by the golden angle
    amplitudes = wavelengths ** (1 / 3) * rms * np.sqrt(2 / np.sum(wavelengths ** (2 / 3)))

    def flow(z: Array) -> Array:
        waves = np.cos(2 * np.pi * (z[..., None] / directions).real / wavelengths + phases)
        return np.asarray(stream + waves @ (1j * directions * amplitudes))

    return flow


def lit_background(frames: Array, random: Generator) -> Array:
    grain = ndimage.gaussian_filter(random.normal(size=(SIDE, SIDE)), 1.5)
    return np.asarray(frames + 60 + 20 * grain / grain.std())


def hot_pixels(frames: Array, random: Generator) -> Array:
    return np.asarray(frames + random.uniform(100, 240, (SIDE, SIDE)) * (random.random((SIDE, SIDE)) < 0.003))


def shadows(frames: Array, _: Generator) -> Array:
    return np.asarray(200 * np.exp(-frames / 200))


@dataclass(frozen=True)
class Scene:
    flow: Flow
    density: float = 0.05  # particles per pixel between where the sheet's light falls to 1/e^2
    diameter: float = 2.5  # px, at 1/e^2 of the peak
    brightness: float = 180  # grey levels
    noise: float = 2  # grey levels
    through: float = 0.04  # the motion through the sheet, over its thickness
    fault: Fault = lambda frames, _: frames
    jpeg_quality: int | None = None


FRIENDLY = {
    "slow-rotation": Scene(rotation(1), through=0),
    "small-particles": Scene(rotation(1), through=0, diameter=1.6),
    "shear-wave": Scene(chirp, density=0.08),
    "noisy-shear-wave": Scene(chirp, density=0.08, noise=8, through=0.15),
    "mixing-layer": Scene(mixing_layer),
    "vortex-in-a-stream": Scene(vortex(4, 50, stream=14 + 3j)),
    "turbulence": Scene(eddies(2.5, 32)),
    "sparse-turbulence": Scene(eddies(2.5, 32), density=0.015),
}
HARD = {
    "dim": Scene(eddies(2.5, 64), brightness=20, noise=4),
    "through-the-sheet": Scene(eddies(2.5, 64), through=0.33),
    "very-sparse": Scene(eddies(2.5, 64), density=0.003),
    "large-particles": Scene(eddies(4, 96, stream=9), density=0.004, diameter=11),
    "tiny-particles": Scene(eddies(2.5, 64), diameter=1),
    "shadows": Scene(eddies(2.5, 64), density=0.01, diameter=5, fault=shadows),
    "lit-background": Scene(eddies(2.5, 64, stream=6), brightness=110, fault=lit_background),
    "hot-pixels": Scene(eddies(1.5, 64), density=0.02, brightness=50, fault=hot_pixels),
    "compressed": Scene(eddies(2.5, 64), brightness=70, jpeg_quality=40),
    "fast-jet": Scene(jet),
    "tight-vortex": Scene(vortex(10, 32)),
    "rotor": Scene(rotation(10)),
    "strong-eddies": Scene(eddies(7, 48), through=0.1),
}


def exposure(at: Array, peaks: Array, sigmas: Array) -> Array:
    """Each pixel integrates the particles' Gaussian images, which are products of a row and a column."""
    edges = np.arange(SIDE + 1) - SIDE / 2

    def shares(centres: Array) -> Array:
        return np.asarray(np.diff(special.ndtr((edges - centres[:, None]) / sigmas[:, None])), np.float32)

    light = peaks / special.erf(0.5 / np.sqrt(2) / sigmas) ** 2  # so that a centred particle has that peak
    return np.asarray(shares(at.imag).T @ (light[:, None].astype(np.float32) * shares(at.real)))


def photographed(scene: Scene, random: Generator) -> list[Array]:
    count = round(1.6 * scene.density * (2 * SEEDED) ** 2)
    at = random.uniform(-SEEDED, SEEDED, (count, 2)) @ [1, 1j]
    depth = random.uniform(-0.8, 0.8, count)
    sigmas = scene.diameter / 4 * random.uniform(0.8, 1.2, count)
    shift = scene.flow(at)
    lit = [
        exposure(at + time * shift, scene.brightness * np.exp(-8 * (depth + time * scene.through) ** 2), sigmas)
        for time in (-0.5, 0.5)
    ]
    frames = scene.fault(np.array(lit), random) + random.normal(BLACK, scene.noise, (2, SIDE, SIDE))
    stored = list(frames.round().clip(0, 255).astype(np.uint8))
    if scene.jpeg_quality is None:
        return stored
    files = (cv2.imencode(".jpg", frame, [cv2.IMWRITE_JPEG_QUALITY, scene.jpeg_quality])[1] for frame in stored)
    return [np.asarray(cv2.imdecode(file, cv2.IMREAD_GRAYSCALE)) for file in files]


def saved(frames: list[Array], stem: Path) -> list[Path]:
    files = [Path(f"{stem}_{side}.png") for side in "ab"]
    for file, frame in zip(files, frames, strict=True):
        cv2.imwrite(str(file), frame)
    return files


def write(folder: Path, seed: int) -> list[Path]:
    """Return the folders of the friendly and of the hard scenes."""
    random = np.random.default_rng(seed)
    y, x = np.indices((SIDE, SIDE)) - (SIDE - 1) / 2
    folders = [folder / "friendly", folder / "hard"]
    for place, scenes in zip(folders, (FRIENDLY, HARD), strict=True):
        place.mkdir(parents=True, exist_ok=True)
        for name, scene in scenes.items():
            saved(photographed(scene, random), place / name)
            truth = scene.flow(x + 1j * y)
            cv2.writeOpticalFlow(str(place / f"{name}.flo"), np.dstack([truth.real, truth.imag]).astype(np.float32))
    return folders


if __name__ == "__main__":
    write(Path(sys.argv[1]), int(sys.argv[2]) if len(sys.argv) > 2 else 1)
