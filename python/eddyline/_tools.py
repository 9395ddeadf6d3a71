"""Tools for the experimenter, and least squares on tiles."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike, NDArray

from eddyline import _core
from eddyline._arrays import host_pixels, mask_pixels
from eddyline._errors import InvalidArgument
from eddyline._field import Convergence, Floats, convergence_of
from eddyline._settings import (
    LeastSquaresSettings,
    PressureSettings,
    RestoreSettings,
    SegmentSettings,
    SurfaceSettings,
    TomographySettings,
)


@dataclass(frozen=True, eq=False)
class Solution:
    """An image, and how its solver ended."""

    image: Floats
    convergence: Convergence


@dataclass(frozen=True, eq=False)
class Surface:
    """A closed mesh. Each triangle has three indices of vertices, anticlockwise from outside."""

    vertices: Floats
    triangles: NDArray[np.int32]
    convergence: Convergence


def restore(image: ArrayLike, *, kernel: ArrayLike | None = None, **settings: Unpack[RestoreSettings]) -> Solution:
    """Remove noise, and a Gaussian `blur` or that of a `kernel` with odd sides."""
    spread = None if kernel is None else host_pixels(kernel, "the kernel")
    found, solver = _core.restore(host_pixels(image, "the image"), spread, settings)
    return Solution(found, convergence_of(solver))


def pressure(
    u: ArrayLike,
    v: ArrayLike,
    *,
    spacing: float,
    du_dt: ArrayLike | None = None,
    dv_dt: ArrayLike | None = None,
    uu: ArrayLike | None = None,
    vv: ArrayLike | None = None,
    uv: ArrayLike | None = None,
    known: ArrayLike | None = None,
    acceleration_x: ArrayLike | None = None,
    acceleration_y: ArrayLike | None = None,
    **settings: Unpack[PressureSettings],
) -> Solution:
    """The pressure in pascals, from a field in SI units with y and v pointing down the rows.

    Give its rate of change or its material acceleration if it is time-resolved, or its Reynolds stresses if it is a
    mean. Nodes that are NaN are left out. `known` is NaN but where the pressure is known; a region without such a node
    has a mean of zero.
    """
    parts = {"du_dt": du_dt, "dv_dt": dv_dt, "uu": uu, "vv": vv, "uv": uv, "known": known}
    parts |= {"acceleration_x": acceleration_x, "acceleration_y": acceleration_y}
    arrays = {name: host_pixels(part, name) for name, part in parts.items() if part is not None}
    found, solver = _core.pressure(arrays | {"u": host_pixels(u, "u"), "v": host_pixels(v, "v")}, spacing, settings)
    return Solution(found, convergence_of(solver))


def segment(image: ArrayLike, *, start: ArrayLike | None = None, **settings: Unpack[SegmentSettings]) -> Solution:
    """A mask for `piv`: 1 on bodies, shadows and unseeded regions. `start` is not zero inside the first contour."""
    first = None if start is None else mask_pixels(start)
    found, solver = _core.segment(host_pixels(image, "the image"), first, settings)
    return Solution(found, convergence_of(solver))


def tomography(projections: ArrayLike, **settings: Unpack[TomographySettings]) -> Solution:
    """A slice from parallel projections, one in each row: the transpose of what scikit-image's `radon` gives."""
    found, solver = _core.tomography(host_pixels(projections, "the projections"), settings)
    return Solution(found, convergence_of(solver))


def surface(images: Sequence[ArrayLike], projections: ArrayLike, **settings: Unpack[SurfaceSettings]) -> Surface:
    """A body's shape from grey views of it, each with a 3 x 4 matrix K [R | t] as in OpenCV."""
    matrices = np.asarray(projections, float)
    if matrices.shape != (len(images), 3, 4):
        raise InvalidArgument(
            f"{len(images)} views need as many 3 x 4 projections, but their shape is {matrices.shape}"
        )
    views = [(host_pixels(image, f"view {k + 1}"), matrices[k].ravel().tolist()) for k, image in enumerate(images)]
    vertices, triangles, solver = _core.surface(views, settings)
    return Surface(vertices, triangles, convergence_of(solver))


def solve_least_squares(
    matrix: Any, constants: ArrayLike, tiles: ArrayLike, **settings: Unpack[LeastSquaresSettings]
) -> tuple[Floats, Convergence]:
    """The u that minimises |matrix u + constants|^2, for a SciPy sparse matrix, given each row's tile from 0."""
    rows = matrix.tocsr()
    u = np.zeros(rows.shape[1], np.float32)
    starts, columns, parts = (np.array(whole, np.int32).ravel() for whole in (rows.indptr, rows.indices, tiles))
    values, offsets = (np.array(real, np.float32).ravel() for real in (rows.data, constants))
    return u, convergence_of(_core.solve_least_squares(starts, columns, values, offsets, parts, u, settings))
