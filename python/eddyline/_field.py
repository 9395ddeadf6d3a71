"""A measured field, and what comes with it."""

import os
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from eddyline import _core
from eddyline._errors import Advice, ConvergenceWarning
from eddyline._optional import Path, files

if TYPE_CHECKING:
    import xarray
    from matplotlib.axes import Axes

Floats = NDArray[np.float32]
YAxis = Literal["down", "up"]
_DERIVED = ("vorticity", "divergence", "shear", "q", "swirl")


class Flag(IntEnum):
    """The values of `Field.flag`."""

    MEASURED = 0
    REPLACED = 1
    NO_SIGNAL = 2
    MASKED = 3


@dataclass(frozen=True)
class Convergence:
    """How an iterative solver ended. `residual` compares with its tolerance, and `energy` is per element."""

    converged: bool
    iterations: int
    residual: float
    energy: float
    exchanged_bytes: int = 0


def convergence_of(keywords: dict[str, Any]) -> Convergence:
    result = Convergence(**keywords)
    if not result.converged:
        message = (
            f"the solver did not converge: its residual is {result.residual:.2g}; raise max_iterations or tolerance"
        )
        warnings.warn(message, ConvergenceWarning, stacklevel=3)
    return result


class Sheet(NamedTuple):
    """The plane z + slope_x x + slope_y y, in metres."""

    z: float = 0
    slope_x: float = 0
    slope_y: float = 0


@dataclass(frozen=True)
class Rectification:
    """A dewarped frame. Its pixel (column, row) lies at x0 + scale * column and y0 - scale * row, in metres."""

    shape: tuple[int, int]
    scale: float
    x0: float
    y0: float
    sheet: Sheet


def rectification_of(values: tuple[Any, ...]) -> Rectification:
    shape, scale, x0, y0, sheet = values
    return Rectification(shape, scale, x0, y0, Sheet(*sheet))


@dataclass(frozen=True, eq=False)
class Field:
    """Displacements in pixels from frame a to frame b, with y down.

    `u[row, column]` lies at `x[column]`, `y[row]`, where pixel centres are whole numbers. Masked vectors are NaN, and
    all others finite. What the method does not give is None. `advice` names each fault that the frames show, with its
    remedy. The three shares are those of the hot pixels and the static background that a preset removed, and of the
    frame in which its budget ended the search for a match. The five derived quantities are there if they were asked
    for. `frame_shape` and `roi` say what was measured. With a camera, the pixels are those of `rectification`, and
    `to_xarray` and `save` give metres in the target's axes. A loaded field has `file_units`, the keywords with which
    those two give its file's units.
    """

    x: NDArray[np.float64]
    y: NDArray[np.float64]
    u: Floats
    v: Floats
    flag: NDArray[np.uint8]
    correlation: Floats | None = None
    sigma_u: Floats | None = None
    sigma_v: Floats | None = None
    peak_ratio: Floats | None = None
    window_major: Floats | None = None
    window_minor: Floats | None = None
    window_angle: Floats | None = None
    density: Floats | None = None
    density_change: Floats | None = None
    flux_u: Floats | None = None
    flux_v: Floats | None = None
    flux_divergence: Floats | None = None
    source: Floats | None = None
    convergence: Convergence | None = None
    hot_pixel_share: float = 0
    static_share: float = 0
    advice: tuple[Advice, ...] = ()
    vorticity: Floats | None = None
    divergence: Floats | None = None
    shear: Floats | None = None
    q: Floats | None = None
    swirl: Floats | None = None
    frame_shape: tuple[int, int] | None = None
    roi: tuple[int, int, int, int] | None = None
    acceleration_x: Floats | None = None
    acceleration_y: Floats | None = None
    w: Floats | None = None
    sigma_w: Floats | None = None
    residual: Floats | None = None
    rectification: Rectification | None = None
    unfinished_share: float = 0
    file_units: dict[str, Any] | None = None
    _nominal: tuple[bool, bool] = (False, False)  # whether its file left the scale, and the interval, unknown

    @property
    def residual_px(self) -> Floats | None:
        """`residual`, by the name that it has in C."""
        return self.residual

    def __repr__(self) -> str:
        return f"<Field of {len(self.x)} x {len(self.y)} vectors, {np.mean(self.flag == Flag.MEASURED):.1%} measured>"

    def _frame(self) -> tuple[int, int]:
        """The width and height. Where they are not known, the grid is taken to be centred in the frame."""
        rows, columns = self.frame_shape or (0, 0)
        return columns or round(self.x[0] + self.x[-1]) + 1, rows or round(self.y[0] + self.y[-1]) + 1

    def _derived(self) -> list[str]:
        return [name for name in _DERIVED if getattr(self, name) is not None]

    def to_xarray(
        self, scale: float | None = None, dt: float | None = None, y_axis: YAxis = "down"
    ) -> "xarray.Dataset":
        """The variables of the netCDF file, with its units. `scale` is in metres per pixel, and `dt` in seconds."""
        import xarray

        units = {"scale": scale or None, "dt": dt or None, "y_axis": y_axis}
        variables = _core.variables(self, *self._frame(), self._derived(), units)
        return xarray.Dataset(
            variables, attrs={"y_axis": "up" if self.rectification else y_axis, "delta_t": float(dt or 1)}
        )

    def save(
        self,
        path: Path,
        *,
        scale: float | None = None,
        dt: float | None = None,
        y_axis: YAxis = "down",
        overwrite: bool = False,
    ) -> None:
        """Write a .csv, .nc, .mat, .txt, .vec, .vti or .flo file, as the command line does."""
        frame, units = self._frame(), {"scale": scale, "dt": dt, "y_axis": y_axis}
        files().save(self, os.fsencode(path), frame, self.roi or (0, 0, *frame), self._derived(), units, overwrite)

    def plot(self, ax: "Axes | None" = None, background: Literal["speed", "vorticity", "w"] = "speed") -> "Axes":
        """Draw arrows over a coloured quantity, with Matplotlib. Vectors that were not measured are grey."""
        import matplotlib.pyplot as plt

        ax = ax or plt.subplots(layout="constrained")[1]
        u, v = (np.where(self.flag == Flag.MEASURED, part, np.nan) for part in (self.u, self.v))
        if background == "speed":
            mesh = ax.pcolormesh(self.x, self.y, np.hypot(u, v), rasterized=True)
        else:
            signed = np.where(np.isnan(u), np.nan, _core.variables(self, 0, 0, ["vorticity"], {})[background][1])
            top = float(np.percentile(np.nan_to_num(np.abs(signed)), 99.7))
            mesh = ax.pcolormesh(self.x, self.y, signed, cmap="RdBu_r", vmin=-top, vmax=top, rasterized=True)
        ax.figure.colorbar(
            mesh, ax=ax, label="vorticity (1/frame)" if background == "vorticity" else f"{background} (px/frame)"
        )
        step = max(max(self.u.shape) // 32, 1)
        some = slice(step // 2, None, step)
        if np.nan_to_num(np.hypot(u, v)[some, some]).any():
            colour = "white" if background == "speed" else "black"
            ax.quiver(self.x[some], self.y[some], u[some, some], v[some, some], angles="xy", pivot="mid", color=colour)
        ax.set(aspect="equal", facecolor="0.7", xlabel="x (px)", ylabel="y (px)")
        ax.yaxis.set_inverted(True)
        return ax


def with_derived(field: Field, derived: str | Sequence[str]) -> Field:
    """The field with the named quantities, in 1/frame."""
    if not derived:
        return field
    variables = _core.variables(field, 0, 0, derived.split(",") if isinstance(derived, str) else list(derived), {})
    return replace(field, **{name: variables[name][1] for name in _DERIVED if name in variables})
