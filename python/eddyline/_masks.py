"""The mask of one pair, from the options that the command line has for it."""

import os
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from eddyline._arrays import device_of, shape_of
from eddyline._errors import InvalidArgument, InvalidImage
from eddyline._frames import is_path
from eddyline._optional import files
from eddyline._tools import segment

Polygons = str | Iterable[str | Iterable[Iterable[float]]] | None


def polygon_words(polygons: Polygons) -> list[str]:
    """Each polygon as the command line takes it."""
    try:
        given = [polygons] if isinstance(polygons, str) else () if polygons is None else polygons
        return [polygon if isinstance(polygon, str) else ",".join(f"{x},{y}" for x, y in polygon) for polygon in given]
    except (TypeError, ValueError):
        raise InvalidArgument("polygon must be a list of polygons, each of which is a list of corners (x, y)") from None


def compute_of(settings: Mapping[str, Any]) -> Any:
    return {key: settings[key] for key in ("backend", "threads", "device") if key in settings}


def mask_of(frame: Any, settings: Mapping[str, Any], mask: Any, invert: bool = False, polygons: Polygons = ()) -> Any:
    """Not zero at the pixels to exclude, or None."""
    if isinstance(mask, str) and mask == "auto":
        if device_of(frame) is not None:
            raise InvalidArgument("the automatic mask needs frames in host memory")
        mask = segment(frame, **compute_of(settings)).image
    elif is_path(mask):
        mask = files().read_mask(os.fsencode(mask))
    if invert:
        if mask is None:
            raise InvalidArgument("invert_mask needs a mask")
        mask = np.asarray(mask) == 0
    if not (words := polygon_words(polygons)):
        return mask
    shape = shape_of(frame, "frame a")
    if mask is not None and np.shape(mask) != shape:
        raise InvalidImage(f"the mask's shape is {np.shape(mask)}, but that of frame a is {shape}")
    inside = files().polygon_mask(words, shape[1], shape[0]) != 0
    return inside if mask is None else inside | (np.asarray(mask) != 0)
