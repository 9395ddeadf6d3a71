"""Engines, which are made once for a frame's shape, and the two functions that keep one for you."""

import os
import threading
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Generic, TypeVar, Unpack

import numpy as np
from numpy.typing import ArrayLike

from eddyline import _core
from eddyline._arrays import Frame, device_of, host_pixels, mask_pixels, pixels, shape_of
from eddyline._cameras import Camera, Dewarper
from eddyline._errors import InvalidArgument, InvalidImage
from eddyline._field import Field, convergence_of, with_derived
from eddyline._frames import frames_in, is_path
from eddyline._optional import Path, files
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


def loader_of(pairs: Sequence[tuple[Frame, Frame]]) -> Callable[[int], tuple[object, object]]:
    def load(index: int) -> tuple[object, object]:
        if len(pair := pairs[index]) != 2:
            raise InvalidArgument(f"item {index} is no pair of frames (a, b), for its length is {len(pair)}")
        a, b = pair
        return pixels(a, "frame a"), pixels(b, "frame b")

    return load


class PivEngine(_Engine[_core.PivEngine]):
    """PIV on frames of one `shape`, (rows, columns). Threads that share an engine take turns. It pickles."""

    def __init__(self, shape: Sequence[int], **settings: Unpack[PivSettings]) -> None:
        super().__init__(_core.PivEngine, shape, settings)
        self._has_learnt = False

    def learn_background(self, pairs: Sequence[tuple[Frame, Frame]]) -> None:
        """Learn the hot pixels and the static background from 5 or more pairs of a recording. No pairs forget them.

        At most 25 pairs are read, so they may load lazily. An engine that has learnt cannot be pickled.
        """
        with self._turn:
            self._has_learnt = False
            self._core.learn_background(len(pairs), loader_of(pairs))
            self._has_learnt = len(pairs) > 0

    def __reduce__(self) -> tuple[Any, ...]:
        if self._has_learnt:
            raise InvalidArgument("a copy would lack the learnt background: call learn_background in each process")
        return super().__reduce__()

    def process(self, a: Frame, b: Frame) -> Field:
        """The field from frame a to frame b."""
        with self._turn:
            return Field(**self._core.process(pixels(a, "frame a"), pixels(b, "frame b")))

    def process_next(self, frame: Frame) -> Field:
        """The field from the last frame b to this one, which is quicker in a time-resolved sequence."""
        with self._turn:
            return Field(**self._core.process_next(pixels(frame, "the frame")))

    def process_batch(self, pairs: Sequence[tuple[Frame, Frame]]) -> list[Field]:
        """The field of each pair, as from `process`. Several are measured at once, and pairs may load lazily."""
        with self._turn:
            return [Field(**arrays) for arrays in self._core.process_batch(len(pairs), loader_of(pairs))]

    def process_ensemble(self, pairs: Sequence[tuple[Frame, Frame]]) -> Field:
        """One field from the summed evidence of many pairs. Each is read several times, so they may load lazily."""
        with self._turn:
            return Field(**self._core.process_ensemble(len(pairs), loader_of(pairs)))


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


def _pair(a: Any, b: Any, background: Any) -> list[Any]:
    """Both frames as arrays, less their backgrounds."""
    if b is not None:
        pair = [frames_in(frame, (1,), "a frame is one image")[0] if is_path(frame) else frame for frame in (a, b)]
    elif is_path(a):
        pair = frames_in(a, (2,), "a pair is two frames")
    else:
        raise InvalidArgument("frame b is missing")
    if background is None:
        return pair
    if isinstance(background, str) and background in ("min", "mean"):
        raise InvalidArgument(f"the background {background} needs more than one pair: use eddyline.run")
    if is_path(background):
        background = frames_in(background, (1, 2), "a background has one frame, or one for each exposure")
    elif np.ndim(background) != 3:
        background = [background]
    if any(device_of(frame) is not None for frame in pair):
        raise InvalidArgument("a background cannot be subtracted from arrays on the device")
    differences = []
    for name, frame, still in zip(("frame a", "frame b"), pair, (background[0], background[-1]), strict=True):
        frame, still = host_pixels(frame, name), host_pixels(still, "the background")
        if still.shape != frame.shape:
            raise InvalidImage(f"the background's shape is {still.shape}, but that of {name} is {frame.shape}")
        # It is not cut off at zero, which would bias faint particles.
        differences.append(np.subtract(frame, still, dtype=np.float32))
    return differences


def _measure(kind: Any, pair: list[Any], mask: Any, settings: Mapping[str, Any]) -> Field:
    """Each thread keeps its last engine, for making one takes longer than a pair."""
    a, b = pair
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


def _measure_through(camera: Camera | Path | None, kind: Any, pair: list[Any], mask: Any, settings: Any) -> Field:
    mask = files().read_mask(os.fsencode(mask)) if is_path(mask) else mask
    if camera is None:
        return _measure(kind, pair, mask, settings)
    if settings.get("roi") is not None:
        raise InvalidArgument("with a camera, give a mask in place of roi")
    dewarper = Dewarper(camera, **{key: settings[key] for key in ("backend", "threads", "device") if key in settings})
    field = _measure(kind, [dewarper.process(frame) for frame in pair], dewarper.mask(mask), settings)
    return replace(field, rectification=dewarper.rectification)


def piv(
    a: Frame | Path,
    b: Frame | Path | None = None,
    *,
    mask: ArrayLike | Path | None = None,
    background: ArrayLike | Path | None = None,
    derived: str | Sequence[str] = (),
    camera: Camera | Path | None = None,
    **settings: Unpack[PivSettings],
) -> Field:
    """Measure the displacement between two particle images, with a vector every four pixels.

    The frames are files, grey arrays of any real type and stride, or CUDA arrays; `a` may also be a file that holds
    both. Arrays of uint8, uint16 or float32 with contiguous rows are not copied. Pixels where `mask` is not zero are
    excluded. `background` is subtracted: one image, or one for each exposure. `derived` names any of "vorticity",
    "divergence", "shear", "q" and "swirl", or "all". With a `camera`, the frames are dewarped first. See
    `PivSettings` for the rest.
    """
    return with_derived(_measure_through(camera, PivEngine, _pair(a, b, background), mask, settings), derived)


def flow(
    a: Frame | Path,
    b: Frame | Path | None = None,
    *,
    mask: ArrayLike | Path | None = None,
    background: ArrayLike | Path | None = None,
    derived: str | Sequence[str] = (),
    camera: Camera | Path | None = None,
    **settings: Unpack[FlowSettings],
) -> Field:
    """Dense optical flow: a vector at every pixel. It takes its arguments as `piv` does. See `FlowSettings`."""
    return with_derived(_measure_through(camera, FlowEngine, _pair(a, b, background), mask, settings), derived)
