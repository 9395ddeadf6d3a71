"""Stereoscopic PIV: three components from two calibrated cameras."""

import threading
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Unpack

from numpy.typing import ArrayLike

from eddyline import _core
from eddyline._arrays import Frame
from eddyline._cameras import Camera, camera_of, optional_mask
from eddyline._engines import backend_of, loader_of
from eddyline._errors import InvalidArgument
from eddyline._field import Field, Sheet, rectification_of
from eddyline._optional import Path
from eddyline._settings import Compute, StereoSettings

Pair = tuple[Frame, Frame]


def _common_length(left: Sequence[Pair], right: Sequence[Pair]) -> int:
    if len(left) != len(right):
        raise InvalidArgument(f"the sequences are of unequal length: {len(left)} and {len(right)} pairs")
    return len(left)


class StereoEngine:
    """Fields lie in the pixels of `rectification`, of `scale` metres. Threads that share an engine take turns."""

    def __init__(
        self, left: Camera | Path, right: Camera | Path, scale: float | None = None, **settings: Unpack[StereoSettings]
    ) -> None:
        self._core = _core.StereoEngine(camera_of(left).json, camera_of(right).json, scale, settings)
        self._turn = threading.Lock()
        self.backend = backend_of(self._core.backend())
        self.rectification = rectification_of(self._core.rectification())

    def set_masks(self, left: ArrayLike | None, right: ArrayLike | None) -> None:
        """Exclude the pixels that are not zero, in each camera's own frame."""
        with self._turn:
            self._core.set_masks(optional_mask(left), optional_mask(right))

    def learn_background(self, left: Sequence[Pair], right: Sequence[Pair]) -> None:
        """Learn each camera's hot pixels and static background, as `PivEngine.learn_background` does."""
        with self._turn:
            self._core.learn_background(_common_length(left, right), loader_of(left), loader_of(right))

    def process(self, left_a: Frame, left_b: Frame, right_a: Frame, right_b: Frame) -> Field:
        """The field from the frames a to the frames b, with `w`, `sigma_w` and `residual`."""
        return self.process_ensemble([(left_a, left_b)], [(right_a, right_b)])

    def process_ensemble(self, left: Sequence[Pair], right: Sequence[Pair]) -> Field:
        """One field from the summed evidence of each camera's pairs."""
        with self._turn:
            arrays = self._core.process(_common_length(left, right), loader_of(left), loader_of(right))
        return Field(**arrays, rectification=self.rectification)


@dataclass(frozen=True)
class SheetFit:
    """`thickness` is in metres at 1 / e^2, the disparities in pixels rms, and `agreement` a share of the windows."""

    sheet: Sheet
    thickness: float
    disparity_before: float
    disparity_after: float
    agreement: float


def find_sheet(
    left: Camera | Path, right: Camera | Path, instants: Sequence[Pair], **settings: Unpack[Compute]
) -> SheetFit:
    """Self-calibration, from the left and the right frame of each instant. `Camera.with_sheet` takes its result."""
    cameras = camera_of(left).json, camera_of(right).json
    sheet, *rest = _core.find_sheet(*cameras, len(instants), loader_of(instants), settings)
    return SheetFit(Sheet(*sheet), *rest)
