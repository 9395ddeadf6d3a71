"""Engines, which are made once for a frame's shape."""

import threading
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar, Unpack

from numpy.typing import ArrayLike

from eddyline import _core
from eddyline._arrays import Frame, mask_pixels, pixels, rows_and_columns
from eddyline._errors import InvalidArgument
from eddyline._field import Field, convergence_of
from eddyline._settings import FlowSettings, PivSettings

Core = TypeVar("Core", _core.PivEngine, _core.FlowEngine, _core.SpanEngine, _core.TrackEngine)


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


class Engine(Generic[Core]):
    """What all engines for one camera have: a mask, a back end, and a lock by which threads take turns."""

    def __init__(self, kind: type[Core], shape: Sequence[int], settings: Mapping[str, Any]) -> None:
        rows, columns = rows_and_columns(shape)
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

    def clear_mask(self) -> None:
        """`set_mask(None)`, by the name that it has in C++."""
        self.set_mask(None)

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


class PivEngine(Engine[_core.PivEngine]):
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


class FlowEngine(Engine[_core.FlowEngine]):
    """Dense flow on frames of one `shape`, (rows, columns). Threads that share an engine take turns. It pickles."""

    def __init__(self, shape: Sequence[int], **settings: Unpack[FlowSettings]) -> None:
        super().__init__(_core.FlowEngine, shape, settings)

    def process(self, a: Frame, b: Frame) -> Field:
        """The field from frame a to frame b."""
        with self._turn:
            arrays = self._core.process(pixels(a, "frame a"), pixels(b, "frame b"))
            return Field(**arrays, convergence=convergence_of(self._core.convergence()))

    def process_block(self, frames: Sequence[Frame], pair: int) -> dict[int, Field]:
        """The fields of the block that holds this pair of a sequence, by their numbers. Pair k starts at frame k."""

        def load(index: int) -> tuple[object, object]:
            return pixels(frames[index], "frame a"), pixels(frames[index + 1], "frame b")

        with self._turn:
            first, block = self._core.process_block(len(frames) - 1, load, pair)
            convergence = convergence_of(self._core.convergence())
        return {first + k: Field(**arrays, convergence=convergence) for k, arrays in enumerate(block)}

    def process_sequence(self, frames: Sequence[Frame]) -> Iterator[Field]:
        """The field from each frame to the next. They are solved a block at a time, so frames may load lazily."""
        done = 0
        while done == 0 or done < len(frames) - 1:
            block = self.process_block(frames, done)
            done += len(block)
            yield from block.values()
