"""Engines, which are made once for a frame's shape, and the two functions that keep one for you."""

import threading
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar, Unpack

from numpy.typing import ArrayLike

from eddyline import _core
from eddyline._arrays import Frame, device_of, mask_pixels, pixels, shape_of
from eddyline._field import Field, convergence_of
from eddyline._settings import FlowSettings, PivSettings

Core = TypeVar("Core", _core.PivEngine, _core.FlowEngine)


@dataclass(frozen=True)
class BackendInfo:
    """Where an engine runs. `warning` says why a GPU was passed over."""

    backend: str
    hardware: str
    warning: str


def backend_of(keywords: dict[str, Any]) -> BackendInfo:
    if keywords["warning"]:
        warnings.warn(keywords["warning"], stacklevel=3)
    return BackendInfo(**keywords)


class _Engine(Generic[Core]):
    def __init__(self, kind: type[Core], shape: Sequence[int], settings: Mapping[str, Any]) -> None:
        rows, columns = shape
        self._core: Core = kind(columns, rows, settings)
        self._made_from = (rows, columns), dict(settings)
        self._mask: ArrayLike | None = None
        self._turn = threading.Lock()
        self.backend = backend_of(self._core.backend())

    def set_mask(self, mask: ArrayLike | None) -> None:
        """Exclude the pixels where `mask` is not zero. None removes the mask."""
        with self._turn:
            if mask is not None:
                self._core.set_mask(mask := mask_pixels(mask))
            elif self._mask is not None:
                self._core.clear_mask()
            self._mask = mask

    def __reduce__(self) -> tuple[Any, ...]:
        return _remade, (type(self), *self._made_from, self._mask)


def _remade(kind: Any, shape: tuple[int, int], settings: dict[str, Any], mask: ArrayLike | None) -> Any:
    engine = kind(shape, **settings)
    engine.set_mask(mask)
    return engine


class PivEngine(_Engine[_core.PivEngine]):
    """PIV on frames of one `shape`, (rows, columns). Threads that share an engine take turns. It pickles."""

    def __init__(self, shape: Sequence[int], **settings: Unpack[PivSettings]) -> None:
        super().__init__(_core.PivEngine, shape, settings)

    def process(self, a: Frame, b: Frame) -> Field:
        """The field from frame a to frame b."""
        with self._turn:
            return Field(**self._core.process(pixels(a, "frame a"), pixels(b, "frame b")))

    def process_next(self, frame: Frame) -> Field:
        """The field from the last frame b to this one, which is quicker in a time-resolved sequence."""
        with self._turn:
            return Field(**self._core.process_next(pixels(frame, "the frame")))

    def process_ensemble(self, pairs: Sequence[tuple[Frame, Frame]]) -> Field:
        """One field from the summed evidence of many pairs. Each is read several times, so they may load lazily."""

        def load(index: int) -> tuple[object, object]:
            a, b = pairs[index]
            return pixels(a, "frame a"), pixels(b, "frame b")

        with self._turn:
            return Field(**self._core.process_ensemble(len(pairs), load))


class FlowEngine(_Engine[_core.FlowEngine]):
    """Dense flow on frames of one `shape`, (rows, columns). Threads that share an engine take turns. It pickles."""

    def __init__(self, shape: Sequence[int], **settings: Unpack[FlowSettings]) -> None:
        super().__init__(_core.FlowEngine, shape, settings)

    def process(self, a: Frame, b: Frame) -> Field:
        """The field from frame a to frame b."""
        with self._turn:
            arrays = self._core.process(pixels(a, "frame a"), pixels(b, "frame b"))
            return Field(**arrays, convergence=convergence_of(self._core.convergence()))

    def process_sequence(self, frames: Sequence[Frame]) -> Iterator[Field]:
        """The field from each frame to the next. They are solved a block at a time, so frames may load lazily."""

        def load(index: int) -> tuple[object, object]:
            return pixels(frames[index], "frame a"), pixels(frames[index + 1], "frame b")

        done = 0
        while done == 0 or done < len(frames) - 1:
            with self._turn:
                block = self._core.process_block(len(frames) - 1, load, done)
                convergence = convergence_of(self._core.convergence())
            done += len(block)
            yield from (Field(**arrays, convergence=convergence) for arrays in block)


_last = threading.local()


def _measure(kind: Any, a: Frame, b: Frame, mask: ArrayLike | None, settings: Mapping[str, Any]) -> Field:
    """Each thread keeps its last engine, for making one takes longer than a pair."""
    if (device := device_of(a)) is not None:
        settings = {"backend": "cuda", "device": device, **settings}
    shape = shape_of(a, "frame a")
    key = (kind, shape, repr(settings))
    if getattr(_last, "key", None) != key:
        _last.key = _last.engine = None
        _last.engine, _last.key = kind(shape, **settings), key
    engine: PivEngine | FlowEngine = _last.engine
    engine.set_mask(mask)
    return engine.process(a, b)


def piv(a: Frame, b: Frame, *, mask: ArrayLike | None = None, **settings: Unpack[PivSettings]) -> Field:
    """Measure the displacement between two particle images, with a vector every four pixels.

    The frames are grey arrays of any real type and stride, or CUDA arrays. Those of uint8, uint16 or float32 with
    contiguous rows are not copied. Pixels where `mask` is not zero are excluded. See `PivSettings`.
    """
    return _measure(PivEngine, a, b, mask, settings)


def flow(a: Frame, b: Frame, *, mask: ArrayLike | None = None, **settings: Unpack[FlowSettings]) -> Field:
    """Dense optical flow: a vector at every pixel. It takes frames and a mask as `piv` does. See `FlowSettings`."""
    return _measure(FlowEngine, a, b, mask, settings)
