"""The keywords of each call. They are the command line's options, with _ for -, and have the same defaults.

Settings are plain dictionaries, so they pickle: `eddyline.piv(a, b, **eddyline.PivSettings(preset="fast"))`.
"""

from collections.abc import Sequence
from typing import Literal, TypedDict

Scheme = Literal["gradient-descent", "first-order", "second-order", "semi-implicit"]
Damping = Literal["optimal", "nesterov"]


class Compute(TypedDict, total=False):
    """Where the work runs. `threads=0` takes every core."""

    backend: Literal["auto", "cuda", "cpu", "reference"]
    threads: int
    device: int


class _Placed(Compute, total=False):
    roi: tuple[int, int, int, int] | None
    anchor: Literal["middle", "first"]


class PivSettings(_Placed, total=False):
    """Lengths are in pixels, and `roi` is (x, y, width, height).

    `preset` and `incompressible` belong to the method "adaptive", `windows` and `overlap` to "fft", and the last four
    to "variational".
    """

    method: Literal["adaptive", "fft", "variational"]
    preset: Literal["fast", "balanced", "accurate"]
    max_displacement: int
    incompressible: bool
    report_windows: bool
    windows: Sequence[int]
    overlap: float
    radius: float
    fixed_windows: bool
    noise_level: float
    from_rest: bool


class StreamSettings(PivSettings, total=False):
    """`capacity` pairs may wait to be measured; `when_full` says what a push does beyond that."""

    pairing: Literal["consecutive", "pairs"]
    capacity: int
    when_full: Literal["block", "drop-oldest"]


class FlowSettings(_Placed, total=False):
    """Each method has its own defaults for the rest."""

    method: Literal["robust", "osb", "brox", "accelerated", "horn-schunck", "div-curl"]
    smoothness: float
    gradient_weight: float
    presmoothing: float
    pyramid_factor: float
    warps: int
    median: Literal["none", "plain", "weighted"]
    tolerance: float
    max_iterations: int
    cross_check: bool
    sweep: Literal["red-black", "jacobi"]
    scheme: Scheme
    damping: Damping
