"""What a time-resolved sequence gives beyond its pairs: fields from several frames, and the tracks of particles."""

import itertools
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NoReturn, TypeVar, Unpack

import numpy as np
from numpy.typing import ArrayLike, NDArray

from eddyline import _core
from eddyline._arrays import Frame, host_pixels
from eddyline._engines import Engine, loader_of
from eddyline._errors import Advice, InvalidArgument
from eddyline._field import Field
from eddyline._frames import is_path, read_series
from eddyline._masks import mask_of
from eddyline._optional import Path
from eddyline._settings import SpanSettings, TrackSettings


class SpanEngine(Engine[_core.SpanEngine]):
    """`piv_span` for frames of one `shape`, (rows, columns), that are pushed as they come.

    A new mask also applies to the frames that still wait for later ones.
    """

    def __init__(self, shape: Sequence[int], **settings: Unpack[SpanSettings]) -> None:
        super().__init__(_core.SpanEngine, shape, settings)

    def __reduce__(self) -> NoReturn:
        raise InvalidArgument("a copy would lack the frames so far: make a SpanEngine in each process")

    def learn_background(self, pairs: Sequence[tuple[Frame, Frame]]) -> None:
        """As `PivEngine.learn_background`. Call it before a sequence."""
        with self._turn:
            self._core.learn_background(len(pairs), loader_of(pairs))

    def push(self, frame: ArrayLike) -> Field | None:
        """Take the next frame. Return the next field in order, or None while that still waits for later frames."""
        with self._turn:
            arrays = self._core.push(host_pixels(frame, "a frame"))
        return None if arrays is None else Field(**arrays)

    def flush(self) -> Field | None:
        """End the sequence: each call returns one of the fields that are left. After None, a new one may begin."""
        with self._turn:
            arrays = self._core.flush()
        return None if arrays is None else Field(**arrays)


def _records(columns: dict[str, NDArray[Any]]) -> NDArray[np.void]:
    columns["particle"] = columns["track"]  # its name in trackpy
    points = np.empty(len(columns["track"]), [(name, values.dtype) for name, values in columns.items()])
    for name, values in columns.items():
        points[name] = values
    return points


class TrackEngine(Engine[_core.TrackEngine]):
    """`track` for frames of one `shape`, (rows, columns), that are pushed as they come. Its memory does not grow."""

    def __init__(self, shape: Sequence[int], **settings: Unpack[TrackSettings]) -> None:
        super().__init__(_core.TrackEngine, shape, settings)

    def __reduce__(self) -> NoReturn:
        raise InvalidArgument("a copy would lack the tracks so far: make a TrackEngine in each process")

    def push(self, frame: ArrayLike, interval: float = 1) -> NDArray[np.void]:
        """Take the next frame, which follows the last by `interval` usual intervals.

        Return records like those of `track`. They lag the pushed frame by 2 + `gap` frames.
        """
        with self._turn:
            return _records(self._core.push(host_pixels(frame, "a frame"), interval))

    def flush(self) -> NDArray[np.void]:
        """End the sequence, and return the points that are left. The next frame begins new tracks."""
        with self._turn:
            return _records(self._core.flush())

    def advice(self) -> tuple[Advice, ...]:
        """What the frames so far tell about the recording. It is empty for a good one."""
        with self._turn:
            return tuple(self._core.advice())


Kind = TypeVar("Kind", SpanEngine, TrackEngine)


def _begin(kind: type[Kind], frames: Any, mask: Any, settings: Mapping[str, Any]) -> tuple[Kind, Iterator[ArrayLike]]:
    """An engine for the shape of the first frame, and all frames."""
    rest = iter(read_series(frames) if is_path(frames) else frames)
    first = [host_pixels(frame, "a frame") for frame in itertools.islice(rest, 1)]
    if not first:
        raise InvalidArgument("there are no frames")
    engine = kind(first[0].shape, **settings)
    engine.set_mask(mask_of(first[0], settings, mask))
    return engine, itertools.chain(first, rest)


def piv_span(
    frames: Iterable[ArrayLike] | Path,
    *,
    mask: ArrayLike | Path | None = None,
    learn_from: Sequence[tuple[Frame, Frame]] = (),
    **settings: Unpack[SpanSettings],
) -> Iterator[Field]:
    """The field from each frame to the next, measured along the fluid's trajectories through the frames around them.

    The frames are read as the fields are asked for, so a sequence may be of any length. The pairs in `learn_from` are
    for `PivEngine.learn_background`. See `SpanSettings`.
    """
    engine, arrays = _begin(SpanEngine, frames, mask, settings)
    engine.learn_background(learn_from)
    found = itertools.chain(map(engine.push, arrays), iter(engine.flush, None))
    return (field for field in found if field is not None)


def track(
    frames: Iterable[ArrayLike] | Path, *, mask: ArrayLike | Path | None = None, **settings: Unpack[TrackSettings]
) -> NDArray[np.void]:
    """Follow single particles through two or more consecutive frames.

    The result has a record for each particle and frame, with the columns of `eddyline track`, in pixels and frames with
    y down. `pandas.DataFrame` takes it as it is. Advice about the recording comes as warnings. See `TrackSettings`.
    """
    engine, arrays = _begin(TrackEngine, frames, mask, settings)
    points = np.concatenate([*map(engine.push, arrays), engine.flush()])
    for text in engine.advice():
        warnings.warn(text, stacklevel=2)
    return points
