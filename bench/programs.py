"""Eddyline and its peers, each as a function from two image files to a field at every pixel."""

import importlib
import json
import statistics
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import RectBivariateSpline

ROOT = Path(__file__).resolve().parent.parent
Array = NDArray[Any]
Field = Callable[[Path, Path], Array]
BORDER = 16
INSIDE = np.s_[BORDER:-BORDER, BORDER:-BORDER]

OURS = {
    "fast": ["--preset", "fast"],
    "balanced": ["--preset", "balanced"],
    "accurate": ["--preset", "accurate"],
    "fft": ["--method", "fft"],
}


def eddyline(*arguments: object) -> str:
    command = [str(word) for word in (ROOT / "build/bin/eddyline", *arguments)]
    result = subprocess.run(command, check=False, capture_output=True, text=True)
    if result.returncode != 0:
        raise RuntimeError(result.stderr)
    return result.stdout


@cache
def package() -> Any:
    """The Python package of this build."""
    sys.path.insert(0, str(ROOT / "build/python"))
    return importlib.import_module("eddyline")


def read_flow(path: Path) -> Array:
    return np.asarray(cv2.readOpticalFlow(str(path)))


def grey(path: Path) -> Array:
    return np.asarray(cv2.imread(str(path), cv2.IMREAD_GRAYSCALE))


def our_field(options: list[str], a: Path, b: Path) -> Array:
    with tempfile.TemporaryDirectory() as folder:
        eddyline("piv", a, b, "-o", f"{folder}/field.flo", "--backend", "cpu", *options)
        return read_flow(Path(folder) / "field.flo")


def our_time(options: list[str], a: Path, b: Path) -> float:
    return float(json.loads(eddyline("bench", a, b, "--json", "--backend", "cpu", *options))["median_ms"])


def run_openpiv(a: Array, b: Array) -> tuple[Array, ...]:
    from openpiv import windef

    with warnings.catch_warnings(action="ignore"):
        return tuple(windef.simple_multipass(a.astype(np.int32), b.astype(np.int32), windef.PIVSettings()))


def openpiv_field(a: Path, b: Path) -> Array:
    first = grey(a)
    x, y, u, v, _ = run_openpiv(first, grey(b))
    rows, columns = (np.arange(n) for n in first.shape)
    axes = y[::-1, 0] - 0.5, x[0] - 0.5  # its y points up, and its pixel centres lie at halves
    return np.dstack([RectBivariateSpline(*axes, np.nan_to_num(part))(rows, columns) for part in (u, -v)])


def make_dis(name: str) -> Any:
    dis = cv2.DISOpticalFlow.create(
        cv2.DISOPTICAL_FLOW_PRESET_FAST if name == "dis-fast" else cv2.DISOPTICAL_FLOW_PRESET_MEDIUM
    )
    if name == "dis-full":
        dis.setFinestScale(0)
        dis.setPatchSize(12)
        dis.setPatchStride(4)
    return dis


def dis_field(name: str, a: Path, b: Path) -> Array:
    """DIS gives vectors at the first frame; this moves them half-way, where the truth is."""
    at_first = make_dis(name).calc(grey(a), grey(b), None)
    pixels = np.dstack(list(np.indices(at_first.shape[:2], dtype=np.float32)[::-1]))
    field = at_first
    for _ in range(4):
        field = cv2.remap(at_first, pixels - field / 2, None, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
    return np.asarray(field)


def peer_time(name: str, a: Path, b: Path) -> float:
    """The median in ms over about as long as `eddyline bench` takes, after one call to warm up."""
    frames = grey(a), grey(b)
    work = partial(run_openpiv, *frames) if name == "openpiv" else partial(make_dis(name).calc, *frames, None)
    work()
    times: list[float] = []
    while sum(times) < 1.2:
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return 1000 * statistics.median(times)


DIS = ("dis-fast", "dis-medium", "dis-full")
FIELDS: dict[str, Field] = {
    **{name: partial(our_field, options) for name, options in OURS.items()},
    "openpiv": openpiv_field,
    **{name: partial(dis_field, name) for name in DIS},
}


def time_of(name: str, a: Path, b: Path) -> float:
    return our_time(OURS[name], a, b) if name in OURS else peer_time(name, a, b)
