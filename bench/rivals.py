"""The peers, on all cores. Those that correlate get the windows of `fft`, which overlap by half."""

import json
import os
import statistics
import sys
import tempfile
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from multiprocessing import get_context
from pathlib import Path
from typing import Any, TypeVar

import cv2
import numpy as np
from programs import Array, grey, timed
from scipy.interpolate import RectBivariateSpline

WINDOWS = (64, 32, 16)
Result = TypeVar("Result")


@dataclass
class Peer:
    """Ready for one pair. `run` is what is timed, and `dense` makes a field at every pixel, half-way, of its result."""

    run: Callable[[], Any]
    dense: Callable[[Any], Array]


def on_pixels(shape: tuple[int, ...], x: Array, y: Array, u: Array, v: Array) -> Array:
    rows, columns = (np.arange(n) for n in shape)
    return np.dstack([RectBivariateSpline(y, x, np.nan_to_num(part))(rows, columns) for part in (u, v)])


def half_way(at_first: Array) -> Array:
    pixels = np.dstack(list(np.indices(at_first.shape[:2], dtype=np.float32)[::-1]))
    field = at_first
    for _ in range(4):
        field = cv2.remap(at_first, pixels - field / 2, None, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
    return np.asarray(field)


def openpiv(backend: str, a: Array, b: Array) -> Peer:
    windef = import_module("openpiv.windef")

    def run() -> Any:
        with warnings.catch_warnings(action="ignore"):
            return windef.simple_multipass(a.astype(np.int32), b.astype(np.int32), windef.PIVSettings(backend=backend))

    # Its y points up, and its pixel centres lie at halves.
    return Peer(run, lambda r: on_pixels(a.shape, r[0][0] - 0.5, r[1][::-1, 0] - 0.5, r[2], -r[3]))


def _pairs_engine(kind: str) -> tuple[Any, Any]:
    """PaIRS's `PIV` or `Stereo`, and the listener that it wants."""
    library: Any = import_module("PaIRS_UniNa.PaIRS_PIV")
    engine = getattr(library, kind)()
    engine.DefaultValues()
    engine.SetVect([np.array(WINDOWS, np.intc) // step for step in (1, 2, 1, 2)])
    engine.SetWindowingVect([np.array([value], np.intc) for value in (-4, 0, 0, 0, 0)])  # as its own window sets them
    engine.Inp.FlagNumThreads, engine.Inp.FlagLog, engine.Inp.numInitIt = os.cpu_count(), 0, len(WINDOWS)
    engine.listener = type("Silent", (library.PyFunOutPIV,), {"FunOut": lambda *_: 0})()  # must outlive its wrapper
    return engine, library.GetPyFunction(engine.listener)


def pairs_unina(a: Array, b: Array) -> Peer:
    piv, listener = _pairs_engine("PIV")
    piv.Inp.ImgH, piv.Inp.ImgW = a.shape

    def run() -> None:
        piv.SetImg([a.astype(np.float32), b.astype(np.float32)])
        piv.PIV_Run(listener)

    return Peer(run, lambda _: on_pixels(a.shape, piv.x[0] - 0.5, piv.y[:, 0] - 0.5, piv.u / 10, piv.v / 10))


def pairs_unina_stereo(points: Array, pixels: list[Array], frames: list[list[Array]]) -> tuple[float, Array]:
    """The time in ms for one stereo pair in the plane z = 0, and x, y, u, v and w in metres.

    Each camera sees the `points` at its `pixels`, and they span the area to measure. PaIRS takes a camera as the number
    of a polynomial's terms, its degrees in x, y and z, and the coefficients for the column and for the row.
    """
    x, y, z = 1000 * points.T
    terms = np.array([x**i * y**j * z**k for k in range(2) for j in range(4 - k) for i in range(4 - k - j)]).T
    cameras = [[terms.shape[1], 3, 3, 1, *np.linalg.lstsq(terms, seen)[0].T.ravel()] for seen in pixels]
    stereo, listener = _pairs_engine("Stereo")
    data = stereo.dataProc
    data.ImgH, data.ImgW = stereo.Inp.ImgH, stereo.Inp.ImgW = frames[0][0].shape
    data.xinfZC, data.xsupZC, data.yinfZC, data.ysupZC = x.min(), x.max(), y.min(), y.max()
    data.FlagInt, data.FlagCal, data.NumCostCalib = stereo.Inp.IntFin, 1, len(cameras[0])
    stereo.Inp.FlagRad = 1  # it dewarps as it deforms, as its own window sets it
    stereo.SPIVIn.FlagRis, stereo.SPIVIn.dt = 0, 1000  # for displacements in mm
    stereo.setCalConst(data.FlagCal, data.NumCostCalib, [[float(number) for number in each] for each in cameras])
    # It leaves these without a value, and its own window sets them so.
    for name in ("RigaPart", "ColPart", "FlagParallel", "FlagRotImg", "StatFlag", "salvarad"):
        setattr(stereo.SPIVIn, name, 0)
    data.FlagCoordRad = data.FlagZonaCom = data.RigaPart = data.ColPart = 0
    stereo.vect.PianoLaser[:] = 0
    stereo.evalCommonZone()
    stereo.initAlloc(listener)
    ms = _median_time(lambda: stereo.run([[frame.astype(np.uint16) for frame in pair] for pair in frames]))
    return ms, np.array([getattr(stereo, name) for name in "xyuvw"]) / 1000


def pivtools(windows: tuple[int, ...], a: Array, b: Array) -> Peer:
    module = import_module("pivtools_cli.piv.piv_backend.cpu_instantaneous")
    passes = {"window_size": [[w, w] for w in windows], "overlap": [50] * len(windows), "runs": [len(windows)]}
    passes_as_shipped = {"window_type": "gaussian", "peak_finder": "gauss6", "peak_fit_impl": "batch"}
    settings = {
        "instantaneous_piv": passes | passes_as_shipped,
        "processing": {"omp_threads": os.cpu_count()},
        "logging": {"file": os.devnull, "console": False},
    }
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "config.yaml").write_text(json.dumps(settings))
        config = module.Config(f"{folder}/config.yaml")
    config._detected_image_shape = a.shape  # or it would look for files
    run = partial(module.InstantaneousCorrelatorCPU(config).correlate_batch, np.array([[a, b]], np.float32), config)

    def dense(results: Any) -> Array:
        last = results[0].passes[-1]
        return on_pixels(a.shape, last.win_ctrs_x, last.win_ctrs_y, last.ux_mat, last.uy_mat)

    return Peer(run, dense)


def dis(name: str, a: Array, b: Array) -> Peer:
    flow: Any = cv2.DISOpticalFlow.create(
        cv2.DISOPTICAL_FLOW_PRESET_FAST if name == "fast" else cv2.DISOPTICAL_FLOW_PRESET_MEDIUM
    )
    if name == "full":
        flow.setFinestScale(0)
        flow.setPatchSize(12)
        flow.setPatchStride(4)
    return Peer(partial(flow.calc, a, b, None), half_way)


def farneback(a: Array, b: Array) -> Peer:
    flow: Any = cv2.FarnebackOpticalFlow.create(4, 0.5, False, 13, 5, 5, 1.1)
    return Peer(partial(flow.calc, a, b, None), half_way)


def deepflow(a: Array, b: Array) -> Peer:
    contrib: Any = cv2
    return Peer(partial(contrib.optflow.createOptFlow_DeepFlow().calc, a, b, None), half_way)


PEERS: dict[str, Callable[[Array, Array], Peer]] = {
    "openpiv": partial(openpiv, "scipy"),
    "openpiv-rust": partial(openpiv, "auto"),
    "pairs-unina": pairs_unina,
    "pivtools": partial(pivtools, WINDOWS),
    "pivtools-128": partial(pivtools, (128, *WINDOWS)),  # as it ships
    **{f"dis-{name}": partial(dis, name) for name in ("fast", "medium", "full")},
    "farneback": farneback,
    "deepflow": deepflow,
}


def peer_field(name: str, a: Path, b: Path) -> Array:
    """A peer that fails counts as having found no motion."""
    peer = PEERS[name](grey(a), grey(b))
    try:
        return peer.dense(peer.run())
    except (RuntimeError, ValueError) as error:
        print(f"{name} fails on {a.name}: {error!r}", file=sys.stderr)
        return np.zeros((*grey(a).shape, 2))


def _median_time(run: Callable[[], Any]) -> float:
    """In ms, over about as long as `eddyline bench` takes, after one call to warm up."""
    run()
    times: list[float] = []
    while sum(times) < 1.2:
        times.append(timed(run)[1])
    return 1000 * statistics.median(times)


def _time_here(name: str, a: Path, b: Path) -> float:
    return _median_time(PEERS[name](grey(a), grey(b)).run)


def apart(function: Callable[..., Result], *arguments: object) -> Result:
    """Calls it in a process of its own, for some peers change the threads of others."""
    with ProcessPoolExecutor(1, get_context("spawn")) as process:
        return process.submit(function, *arguments).result()


def peer_time(name: str, a: Path, b: Path) -> float:
    return apart(_time_here, name, a, b)


def _openpiv_time_here(a: Path, b: Path) -> float:
    frames = (np.asarray(cv2.imread(str(path), cv2.IMREAD_ANYDEPTH)) for path in (a, b))
    try:
        return _median_time(PEERS["openpiv"](*frames).run)
    except ValueError as error:
        print(f"openpiv fails on {a}: {error!r}", file=sys.stderr)
        return float("nan")


def openpiv_time(a: Path, b: Path) -> float:
    """As `peer_time`, on frames of any depth, which OpenCV's methods do not take. It is NaN if OpenPIV fails."""
    return apart(_openpiv_time_here, a, b)
