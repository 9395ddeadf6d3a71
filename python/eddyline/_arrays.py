"""The caller's arrays, as the library takes them."""

import operator
import sys
from contextlib import AbstractContextManager, nullcontext
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from eddyline._errors import InvalidArgument, InvalidImage

_CUDA_MEMORY = (2, 13)  # DLPack's device types for device and managed memory
_DEFAULT_STREAM = 1
_NATIVE = (np.dtype(np.uint8), np.dtype(np.uint16), np.dtype(np.float32))


class DeviceArray(Protocol):
    """An array of CuPy, PyTorch, JAX or their like."""

    def __dlpack_device__(self) -> tuple[int, int]: ...


Frame = ArrayLike | DeviceArray


def device_of(frame: Any) -> int | None:
    """The number of the GPU that holds a frame."""
    kind, number = frame.__dlpack_device__() if hasattr(frame, "__dlpack_device__") else (1, 0)
    return int(number) if kind in _CUDA_MEMORY else None


def shape_of(frame: Any, name: str) -> tuple[int, int]:
    shape = tuple(frame.shape if hasattr(frame, "shape") else np.shape(frame))
    if len(shape) != 2:
        raise InvalidImage(f"{name} must be a grey image of two dimensions, but its shape is {shape}")
    return shape


def rows_and_columns(shape: Any) -> tuple[int, int]:
    """Of the shape that an engine is made for."""
    try:
        rows, columns = map(operator.index, shape)
    except (TypeError, ValueError):
        raise InvalidArgument(f"a frame's shape is two whole numbers, (rows, columns), not {shape!r}") from None
    return rows, columns


def host_pixels(frame: Any, name: str) -> NDArray[Any]:
    """The array itself, if its type is one of the library's and its rows are contiguous. Else a copy."""
    array = np.asarray(frame)
    rows, columns = shape_of(array, name)
    if array.dtype.kind not in "biuf" or rows * columns == 0:
        raise InvalidImage(f"{name} must hold real numbers, but it has {array.size} of {array.dtype}")
    down, across = array.strides
    if array.dtype in _NATIVE and array.flags.aligned and across == array.itemsize and abs(down) >= columns * across:
        return array
    native = array.dtype.newbyteorder("=")
    return np.array(array, native if native in _NATIVE else np.float32, order="C")


def _on_its_device(frame: Any) -> AbstractContextManager[Any]:
    """DLPack's stream is one of the current device, so PyTorch and CuPy export an array only while its own is."""
    for name, kind in (("torch", "Tensor"), ("cupy", "ndarray")):
        library = sys.modules.get(name)
        if library is not None and isinstance(frame, getattr(library, kind)):
            selected: AbstractContextManager[Any] = (
                library.cuda.device(frame.device) if name == "torch" else frame.device
            )
            return selected
    return nullcontext()


def pixels(frame: Any, name: str) -> object:
    if device_of(frame) is None:
        return host_pixels(frame, name)
    shape_of(frame, name)
    with _on_its_device(frame):
        return frame.__dlpack__(stream=_DEFAULT_STREAM)


def mask_pixels(mask: ArrayLike) -> NDArray[np.uint8]:
    return host_pixels((np.asarray(mask) != 0).view(np.uint8), "the mask")
