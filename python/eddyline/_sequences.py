"""What a time-resolved sequence gives beyond its pairs: fields from several frames, and the tracks of particles."""

import itertools
import os
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, TypeVar, Unpack

import numpy as np
from numpy.typing import ArrayLike, NDArray

from eddyline import _core
from eddyline._arrays import Frame, host_pixels, mask_pixels
from eddyline._engines import backend_of, loader_of
from eddyline._errors import InvalidArgument
from eddyline._field import Field
from eddyline._frames import is_path, read_series
from eddyline._optional import Path, files
from eddyline._settings import SpanSettings, TrackSettings

Engine = TypeVar("Engine", _core.SpanEngine, _core.TrackEngine)


def _begin(
    kind: type[Engine], frames: Any, mask: Any, settings: Mapping[str, Any]
) -> tuple[Engine, Iterator[NDArray[Any]]]:
    """An engine for the shape of the first frame, and all frames as it takes them."""
    arrays = (host_pixels(frame, "a frame") for frame in (read_series(frames) if is_path(frames) else frames))
    first = list(itertools.islice(arrays, 1))
    if not first:
        raise InvalidArgument("there are no frames")
    rows, columns = first[0].shape
    engine = kind(columns, rows, settings)
    backend_of(engine.backend())
    if mask is not None:
        engine.set_mask(mask_pixels(files().read_mask(os.fsencode(mask)) if is_path(mask) else mask))
    return engine, itertools.chain(first, arrays)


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
    engine, arrays = _begin(_core.SpanEngine, frames, mask, settings)
    engine.learn_background(len(learn_from), loader_of(learn_from))
    found = itertools.chain(map(engine.push, arrays), iter(engine.flush, None))
    return (Field(**keywords) for keywords in found if keywords is not None)


def track(
    frames: Iterable[ArrayLike] | Path, *, mask: ArrayLike | Path | None = None, **settings: Unpack[TrackSettings]
) -> NDArray[np.void]:
    """Follow single particles through two or more consecutive frames.

    The result has a record for each particle and frame, with the columns of `eddyline track`, in pixels and frames with
    y down. `pandas.DataFrame` takes it as it is. Advice about the recording comes as warnings. See `TrackSettings`.
    """
    engine, arrays = _begin(_core.TrackEngine, frames, mask, settings)
    parts = [*map(engine.push, arrays), engine.flush()]
    for text in engine.advice():
        warnings.warn(text, stacklevel=2)
    columns = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    columns["particle"] = columns["track"]
    points = np.empty(len(columns["track"]), [(name, values.dtype) for name, values in columns.items()])
    for name, values in columns.items():
        points[name] = values
    return points
