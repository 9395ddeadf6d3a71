"""Particle image velocimetry and dense optical flow, on the CPU or a GPU.

field = eddyline.piv(a, b)
field.u, field.v, field.flag, field.sigma_u
"""

from eddyline import _core
from eddyline._cameras import Camera, Dewarper, read_camera
from eddyline._engines import BackendInfo, FlowEngine, PivEngine
from eddyline._errors import Advice, BackendError, ConvergenceWarning, Error, InvalidArgument, InvalidImage, OutOfMemory
from eddyline._field import Convergence, Field, Flag, Rectification, Sheet
from eddyline._frames import Frames, read_frames
from eddyline._pairs import flow, piv
from eddyline._results import analyse, compare, convert, plot
from eddyline._runs import Run, RunSummary, calibrate, load, run
from eddyline._self_test import SelfTest, self_test, selftest
from eddyline._sequences import SpanEngine, TrackEngine, piv_span, track
from eddyline._settings import (
    FlowSettings,
    LeastSquaresSettings,
    PivSettings,
    PressureSettings,
    RestoreSettings,
    SegmentSettings,
    SpanSettings,
    StereoSettings,
    StreamSettings,
    SurfaceSettings,
    TomographySettings,
    TrackSettings,
)
from eddyline._stereo import SheetFit, StereoEngine, find_sheet
from eddyline._stream import PivStream, StreamCounts, TimedField
from eddyline._tools import Solution, Surface, pressure, restore, segment, solve_least_squares, surface, tomography

__version__ = _core.version()
__all__ = [
    "Advice",
    "BackendError",
    "BackendInfo",
    "Camera",
    "Convergence",
    "ConvergenceWarning",
    "Dewarper",
    "Error",
    "Field",
    "Flag",
    "FlowEngine",
    "FlowSettings",
    "Frames",
    "InvalidArgument",
    "InvalidImage",
    "LeastSquaresSettings",
    "OutOfMemory",
    "PivEngine",
    "PivSettings",
    "PivStream",
    "PressureSettings",
    "Rectification",
    "RestoreSettings",
    "Run",
    "RunSummary",
    "SegmentSettings",
    "SelfTest",
    "Sheet",
    "SheetFit",
    "Solution",
    "SpanEngine",
    "SpanSettings",
    "StereoEngine",
    "StereoSettings",
    "StreamCounts",
    "StreamSettings",
    "Surface",
    "SurfaceSettings",
    "TimedField",
    "TomographySettings",
    "TrackEngine",
    "TrackSettings",
    "analyse",
    "calibrate",
    "compare",
    "convert",
    "find_sheet",
    "flow",
    "load",
    "piv",
    "piv_span",
    "plot",
    "pressure",
    "read_camera",
    "read_frames",
    "restore",
    "run",
    "segment",
    "self_test",
    "selftest",
    "solve_least_squares",
    "surface",
    "tomography",
    "track",
]

for _name in __all__:  # pickles then name the package alone, and outlast changes inside it
    globals()[_name].__module__ = __name__
