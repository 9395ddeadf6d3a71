"""Run with the emulated GPU, whose memory faults when the host touches it."""

import contextlib
import ctypes
import os
import sys
import types
import warnings

import eddyline
import numpy as np
from scipy.ndimage import gaussian_filter

cuda = ctypes.CDLL(sys.argv[1])


class DeviceArray:
    """NumPy's own DLPack capsule, pointed at a copy on the device."""

    def __init__(self, array):
        self.array, self.shape, self.memory = array, array.shape, ctypes.c_void_p()
        size = ctypes.c_size_t(array.nbytes)
        assert cuda.cudaMalloc(ctypes.byref(self.memory), size) == 0
        assert cuda.cudaMemcpyAsync(self.memory, ctypes.c_void_p(array.ctypes.data), size, 1, None) == 0

    def __dlpack_device__(self):
        return 2, 0

    def __dlpack__(self, stream):
        assert stream == 1
        capsule = self.array.__dlpack__()
        pointer_of = ctypes.pythonapi.PyCapsule_GetPointer
        pointer_of.restype, pointer_of.argtypes = ctypes.c_void_p, [ctypes.py_object, ctypes.c_char_p]
        tensor = pointer_of(capsule, b"dltensor")
        ctypes.c_void_p.from_address(tensor).value = self.memory.value
        ctypes.c_int32.from_address(tensor + 8).value = 2
        return capsule


a = gaussian_filter(np.random.default_rng(1).random((48, 64), np.float32), 1)
b = np.roll(a, 2, axis=1)
for measure in (eddyline.piv, eddyline.flow):
    difference = measure(DeviceArray(a), DeviceArray(b)).u - measure(a, b, backend="cpu").u
    assert np.abs(difference).mean() < 2e-3


class Recycled:
    """Pairs whose device memory is overwritten as soon as the next pair is asked for."""

    def __init__(self, pairs):
        self.pairs, self.frames = pairs, [DeviceArray(frame) for frame in pairs[0]]

    def __len__(self):
        return len(self.pairs)

    def __getitem__(self, index):
        for frame, pixels in zip(self.frames, self.pairs[index], strict=True):
            size = ctypes.c_size_t(pixels.nbytes)
            assert cuda.cudaMemcpyAsync(frame.memory, ctypes.c_void_p(pixels.ctypes.data), size, 1, None) == 0
        assert cuda.cudaStreamSynchronize(None) == 0
        return self.frames


pairs = [(a, b), (a, b), (a, np.roll(a, 3, axis=1))]
fields = [
    eddyline.PivEngine(a.shape, preset="fast", backend=backend).process_ensemble(given)
    for backend, given in (("cuda", Recycled(pairs)), ("cpu", pairs))
]
assert np.abs(fields[0].u - fields[1].u).mean() < 2e-3


class Selected(DeviceArray):
    """Like PyTorch's and CuPy's arrays, it is exported only while its device is selected."""

    is_selected = False

    @contextlib.contextmanager
    def selecting(self):
        self.is_selected = True
        yield
        self.is_selected = False

    def __dlpack__(self, stream):
        assert self.is_selected
        return super().__dlpack__(stream)


class Tensor(Selected):
    device = property(lambda self: self)


class CupyArray(Selected):
    device = property(Selected.selecting)


sys.modules["torch"] = types.SimpleNamespace(Tensor=Tensor, cuda=types.SimpleNamespace(device=Selected.selecting))
sys.modules["cupy"] = types.SimpleNamespace(ndarray=CupyArray)
assert abs(np.median(eddyline.piv(Tensor(a), CupyArray(b), preset="fast").u) - 2) < 0.05

# The thread now keeps an engine on the second GPU, which a forked child must not use.
parents = eddyline.piv(a, b, preset="fast", device=1)
if (child := os.fork()) == 0:
    with warnings.catch_warnings(record=True, action="always") as caught:
        difference = eddyline.piv(a, b, preset="fast", device=1).u - parents.u
    os._exit(0 if np.abs(difference).mean() < 2e-3 and "forked" in str(caught[0].message) else 1)
assert os.waitpid(child, 0)[1] == 0
