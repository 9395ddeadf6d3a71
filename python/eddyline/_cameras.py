"""Calibrated cameras, and their frames on the light sheet."""

import json
import os
import threading
import warnings
from dataclasses import dataclass, field
from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike, NDArray

from eddyline import _core
from eddyline._arrays import Frame, mask_pixels, pixels
from eddyline._errors import InvalidArgument
from eddyline._field import Rectification, Sheet, rectification_of
from eddyline._optional import Path, files
from eddyline._settings import Compute


@dataclass(frozen=True)
class Camera:
    """A camera, from the text of its file. Space is in metres, with x right, y up, and z towards the cameras."""

    json: str = field(repr=False)
    shape: tuple[int, int] = field(init=False)
    sheet: Sheet = field(init=False)

    def __post_init__(self) -> None:
        shape, sheet = _core.describe_camera(self.json)
        object.__setattr__(self, "shape", shape)
        object.__setattr__(self, "sheet", Sheet(*sheet))

    @property
    def warning(self) -> str:
        """Why its measurements may be poor; empty for a good camera."""
        return str(json.loads(self.json.removeprefix("\ufeff")).get("warning") or "")

    def project(self, points: ArrayLike) -> NDArray[np.float64]:
        """The column and row that see each x, y and z; NaN behind the camera."""
        array = np.asarray(points, dtype=float)
        if array.shape[-1:] != (3,):
            raise InvalidArgument(f"points have x, y and z along their last axis, but their shape is {array.shape}")
        return np.reshape(_core.project(self.json, array.reshape(-1, 3).tolist()), (*array.shape[:-1], 2))

    def with_sheet(self, sheet: Sheet) -> "Camera":
        return Camera(_core.with_sheet(self.json, sheet))


def _with_warning(camera: Camera, prefix: str = "") -> Camera:
    if warning := camera.warning:
        warnings.warn(prefix + warning, stacklevel=3)
    return camera


def read_camera(path: Path) -> Camera:
    """From a camera file of Eddyline's, or one of OpenCV's that has a pose. A poor one warns at each use."""
    return _with_warning(Camera(files().read_camera(os.fsencode(path))), f"{os.fsdecode(path)}: ")


def camera_of(camera: Camera | Path) -> Camera:
    return _with_warning(camera) if isinstance(camera, Camera) else read_camera(camera)


def optional_mask(mask: ArrayLike | None) -> NDArray[np.uint8] | None:
    return None if mask is None else mask_pixels(mask)


class Dewarper:
    """Resamples a camera's frames onto its sheet, in pixels of `scale` metres, for any engine of planar motion."""

    rectification: Rectification

    def __init__(self, camera: Camera | Path, scale: float | None = None, **settings: Unpack[Compute]) -> None:
        self._core = _core.Dewarper(camera_of(camera).json, scale, settings)
        self._turn = threading.Lock()
        self.rectification = rectification_of(self._core.rectification())

    def process(self, frame: Frame) -> NDArray[np.float32]:
        """The dewarped frame, which is zero where the camera does not see."""
        with self._turn:
            return self._core.process(pixels(frame, "the frame"))

    def mask(self, drawn: ArrayLike | None = None) -> NDArray[np.uint8]:
        """The mask for the engine: what the camera does not see, and what `drawn` covers in the camera's frame."""
        with self._turn:
            return self._core.mask(optional_mask(drawn))
