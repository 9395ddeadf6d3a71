"""The two functions that measure one pair, and keep an engine for you."""

import os
import threading
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from eddyline import _core
from eddyline._arrays import Frame, device_of, host_pixels, shape_of
from eddyline._cameras import Camera, Dewarper
from eddyline._engines import FlowEngine, PivEngine
from eddyline._errors import InvalidArgument, InvalidImage
from eddyline._field import Field, with_derived
from eddyline._frames import frames_in, is_path
from eddyline._masks import Polygons, compute_of, mask_of
from eddyline._optional import Path
from eddyline._settings import FlowSettings, PivSettings

_last = threading.local()


def _pair(a: Any, b: Any) -> list[Any]:
    """Both frames as arrays."""
    if b is not None:
        return [frames_in(frame, (1,), "a frame is one image")[0] if is_path(frame) else frame for frame in (a, b)]
    if not is_path(a):
        raise InvalidArgument("frame b is missing")
    return frames_in(a, (2,), "a pair is two frames")


def _less_background(pair: list[Any], background: Any) -> list[Any]:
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


def _placed(kind: Any, frame: Any, settings: Mapping[str, Any]) -> dict[str, Any]:
    """The settings with a back end: that of the frames' GPU, or the CPU if it is done before a GPU has started."""
    if (device := device_of(frame)) is not None:
        return {"backend": "cuda", "device": device, **settings}
    rows, columns = shape_of(frame, "frame a")
    core = _core.PivEngine if kind is PivEngine else _core.FlowEngine
    return {**settings, "backend": "cpu"} if core.is_short_job(columns, rows, settings) else dict(settings)


def _measure(kind: Any, pair: list[Any], mask: Any, settings: Mapping[str, Any]) -> Field:
    """Each thread keeps its last engine, for making one takes longer than a pair. A forked child makes its own."""
    a, b = pair
    shape = shape_of(a, "frame a")
    key = (os.getpid(), kind, shape, repr(settings))
    if getattr(_last, "key", None) != key:
        _last.key = _last.engine = None
        _last.engine, _last.key = kind(shape, **settings), key
    engine: PivEngine | FlowEngine = _last.engine
    engine.set_mask(mask)
    return engine.process(a, b)


def _measure_through(
    camera: Camera | Path | None, kind: Any, pair: list[Any], background: Any, masking: Any, given: Any
) -> Field:
    settings = _placed(kind, pair[0], given)
    mask = mask_of(pair[0], settings, *masking)
    pair = _less_background(pair, background)
    if camera is None:
        return _measure(kind, pair, mask, settings)
    if settings.get("roi") is not None:
        raise InvalidArgument("with a camera, give a mask in place of roi")
    dewarper = Dewarper(camera, **compute_of(settings))
    field = _measure(kind, [dewarper.process(frame) for frame in pair], dewarper.mask(mask), settings)
    return replace(field, rectification=dewarper.rectification)


def piv(
    a: Frame | Path,
    b: Frame | Path | None = None,
    *,
    mask: ArrayLike | Path | None = None,
    invert_mask: bool = False,
    polygon: Polygons = (),
    background: ArrayLike | Path | None = None,
    derived: str | Sequence[str] = (),
    camera: Camera | Path | None = None,
    **settings: Unpack[PivSettings],
) -> Field:
    """Measure the displacement between two particle images, with a vector every four pixels.

    The frames are files, grey arrays of any real type and stride, or CUDA arrays; `a` may also be a file that holds
    both. Arrays of uint8, uint16 or float32 with contiguous rows are not copied. Pixels where `mask` is not zero are
    excluded, or with `invert_mask` the others; the mask "auto" is what `segment` finds in frame a. `polygon` is a list
    of polygons to exclude as well, each a list of corners (x, y). `background` is subtracted: one image, or one for
    each exposure. `derived` names any of "vorticity", "divergence", "shear", "q" and "swirl", or "all". With a
    `camera`, the frames are dewarped first. See `PivSettings` for the rest.
    """
    masking = mask, invert_mask, polygon
    return with_derived(_measure_through(camera, PivEngine, _pair(a, b), background, masking, settings), derived)


def flow(
    a: Frame | Path,
    b: Frame | Path | None = None,
    *,
    mask: ArrayLike | Path | None = None,
    invert_mask: bool = False,
    polygon: Polygons = (),
    background: ArrayLike | Path | None = None,
    derived: str | Sequence[str] = (),
    camera: Camera | Path | None = None,
    **settings: Unpack[FlowSettings],
) -> Field:
    """Dense optical flow: a vector at every pixel. It takes its arguments as `piv` does. See `FlowSettings`."""
    masking = mask, invert_mask, polygon
    return with_derived(_measure_through(camera, FlowEngine, _pair(a, b), background, masking, settings), derived)
