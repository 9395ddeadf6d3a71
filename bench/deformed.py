"""Real pairs with a true field: regions whose own flow is smooth, deformed by known eddies.

The noise, the particles' images and the loss of pairs stay those of a real camera and light sheet. A region's own flow
is taken to be the quartic that best fits the mean of OpenPIV's field and ours. What it misses adds to every error.
"""

import tempfile
from pathlib import Path

import cv2
import numpy as np
from numpy.polynomial import polynomial
from pairs import Flow, eddies
from programs import INSIDE, OURS, Array, our_field
from rivals import peer_field
from scipy import ndimage

SHAPE = 240, 384
REGIONS = {  # the top and the left of each
    "challenge2001-A": (384, 8),
    "challenge2014-F-rotation": (720, 448),
    "pivlab-jet": (48, 960),
    "seq-pivlab-karman": (48, 384),
}
STRENGTHS = 0.15, 0.5, 1.5  # px rms
SMALLEST_EDDY = 32  # px
ROWS, COLUMNS = np.indices(SHAPE)
PIXELS = COLUMNS + 1j * ROWS


def save(frames: list[Array], stem: Path) -> list[Path]:
    low, high = np.min(frames), np.max(frames)
    paths = [stem.with_name(f"{stem.name}_{side}.png") for side in "ab"]
    for path, frame in zip(paths, frames, strict=True):
        cv2.imwrite(str(path), np.round((frame - low) / (high - low) * 65535).astype(np.uint16))
    return paths


def own_flow(frames: list[Array]) -> Flow:
    def terms(z: Array) -> Array:
        powers = polynomial.polyvander2d(z.real / SHAPE[1], z.imag / SHAPE[0], (4, 4))
        return np.asarray(powers[..., np.add.outer(range(5), range(5)).ravel() <= 4])

    with tempfile.TemporaryDirectory() as folder:
        a, b = save(frames, Path(folder, "region"))
        field = (our_field(OURS["balanced"], a, b) + peer_field("openpiv", a, b)) @ [0.5, 0.5j]
    weights = np.linalg.lstsq(terms(PIXELS[INSIDE].ravel()), field[INSIDE].ravel(), rcond=None)[0]
    return lambda z: terms(z) @ weights


def deformed(frames: list[Array], own: Flow, added: Flow) -> tuple[list[Array], Array]:
    """Each frame moves half-way along the added flow. Return them, and the displacement at the middle of each path."""
    sources = (PIXELS + sign * added(PIXELS) / 2 for sign in (1, -1))
    moved = [
        ndimage.map_coordinates(frame, [z.imag, z.real], order=5, mode="mirror")
        for frame, z in zip(frames, sources, strict=True)
    ]
    truth = own(PIXELS)
    for _ in range(6):
        first, second = added(PIXELS - truth / 2), added(PIXELS + truth / 2)
        truth = own(PIXELS + (first - second) / 4) + (first + second) / 2
    return moved, truth


def write(real: dict[str, tuple[Path, Path]], folder: Path) -> list[Path]:
    """Return the folder, or nothing if none of the regions' pairs is among the real ones."""
    names = [name for name in REGIONS if name in real]
    for name in names:
        folder.mkdir(exist_ok=True)
        top, left = REGIONS[name]
        whole = (np.asarray(cv2.imread(str(path), cv2.IMREAD_ANYDEPTH), float) for path in real[name])
        frames = [frame[top : top + SHAPE[0], left : left + SHAPE[1]] for frame in whole]
        own = own_flow(frames)
        for strength in STRENGTHS:
            moved, truth = deformed(frames, own, eddies(strength, SMALLEST_EDDY, stream=0))
            stem = f"{name}-{round(100 * strength):03}"
            save(moved, folder / stem)
            cv2.writeOpticalFlow(str(folder / f"{stem}.flo"), np.dstack([truth.real, truth.imag]).astype(np.float32))
    return [folder] if names else []
