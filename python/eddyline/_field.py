"""A measured field, and what comes with it."""

import warnings
from dataclasses import dataclass, fields
from enum import IntEnum
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import NDArray

from eddyline._errors import ConvergenceWarning

if TYPE_CHECKING:
    import xarray
    from matplotlib.axes import Axes

Floats = NDArray[np.float32]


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


@dataclass(frozen=True, eq=False)
class Field:
    """Displacements in pixels from frame a to frame b, with y down.

    `u[row, column]` lies at `x[column]`, `y[row]`, where pixel centres are whole numbers. Masked vectors are NaN, and
    all others finite. What the method does not give is None. `advice` names each fault that the frames show, with its
    remedy; the two shares are those of the hot pixels and the static background that a preset removed.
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
    advice: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return f"<Field of {len(self.x)} x {len(self.y)} vectors, {np.mean(self.flag == Flag.MEASURED):.1%} measured>"

    def to_xarray(self, scale: float | None = None, dt: float | None = None) -> "xarray.Dataset":
        """The arrays over y and x, each with its `units`. `scale` is in metres per pixel, and `dt` in seconds."""
        import xarray

        length = (scale or 1, "m" if scale else "px")
        speed = (length[0] / (dt or 1), f"{length[1]}/{'s' if dt else 'frame'}")
        units = dict.fromkeys(("x", "y", "window_major", "window_minor"), length)
        units |= dict.fromkeys(("u", "v", "sigma_u", "sigma_v"), speed) | {"window_angle": (180 / np.pi, "degree")}
        units |= dict.fromkeys(("flux_u", "flux_v"), (speed[0], f"grey {speed[1]}")) | {"density": (1, "grey")}
        rate = (1 / (dt or 1), f"grey/{'s' if dt else 'frame'}")
        units |= dict.fromkeys(("density_change", "flux_divergence", "source"), rate)
        variables = {}
        for name in (field.name for field in fields(self)):
            if isinstance(values := getattr(self, name), np.ndarray):
                factor, unit = units.get(name, (1, "1"))
                variables[name] = (("y", "x") if values.ndim == 2 else name, values * factor, {"units": unit})
        return xarray.Dataset(variables, attrs={"y_axis": "down"})

    def plot(self, ax: "Axes | None" = None, background: Literal["speed", "vorticity"] = "speed") -> "Axes":
        """Draw arrows over a coloured quantity, with Matplotlib. Vectors that were not measured are grey."""
        import matplotlib.pyplot as plt

        ax = ax or plt.subplots(layout="constrained")[1]
        u, v = (np.where(self.flag == Flag.MEASURED, part, np.nan) for part in (self.u, self.v))
        if background == "speed":
            mesh = ax.pcolormesh(self.x, self.y, np.hypot(u, v), rasterized=True)
        else:
            vorticity = np.gradient(v, self.x, axis=1) - np.gradient(u, self.y, axis=0)
            top = float(np.percentile(np.nan_to_num(np.abs(vorticity)), 99.7))
            mesh = ax.pcolormesh(self.x, self.y, vorticity, cmap="RdBu_r", vmin=-top, vmax=top, rasterized=True)
        ax.figure.colorbar(mesh, ax=ax, label="speed (px/frame)" if background == "speed" else "vorticity (1/frame)")
        step = max(max(self.u.shape) // 32, 1)
        some = slice(step // 2, None, step)
        if np.nan_to_num(np.hypot(u, v)[some, some]).any():
            colour = "white" if background == "speed" else "black"
            ax.quiver(self.x[some], self.y[some], u[some, some], v[some, some], angles="xy", pivot="mid", color=colour)
        ax.set(aspect="equal", facecolor="0.7", xlabel="x (px)", ylabel="y (px)")
        ax.yaxis.set_inverted(True)
        return ax
