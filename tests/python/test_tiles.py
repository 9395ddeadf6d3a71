"""Dual decomposition."""

import eddyline
import numpy as np
import pytest
import scenes
from scipy import sparse
from scipy.sparse.linalg import spsolve

SMOOTHING = {"regulariser": "quadratic", "weight": 25, "curvature_weight": 25, "tolerance": 1e-5}


def differences(rows, columns):
    across, down = (sparse.diags([-1.0, 1.0], [0, 1], (n - 1, n)) for n in (columns, rows))
    return sparse.kron(sparse.identity(rows), across), sparse.kron(down, sparse.identity(columns))


@pytest.fixture(scope="module")
def denoising():
    """An image, and the direct solution of the thesis's problem (5.33) on it."""
    image = scenes.chart(72, 1)[:64] + np.random.default_rng(1).normal(0, 0.2, (64, 72))
    x, y = differences(64, 72)
    twist = differences(64, 71)[1] @ x
    d = 5 * sparse.vstack([x, y, differences(64, 71)[0] @ x, twist, twist, differences(63, 72)[1] @ y])
    return image, spsolve((sparse.identity(image.size) + d.T @ d).tocsc(), image.ravel()).reshape(image.shape)


@pytest.mark.parametrize("tiles", [None, (1, 1), (2, 2), (3, 5), (8, 8)])
def test_denoising_is_the_direct_solution(denoising, tiles):
    image, exact = denoising
    assert np.abs(eddyline.restore(image, tiles=tiles, **SMOOTHING).image - exact).mean() < 4e-5


@pytest.mark.parametrize("consistency", ["star", "chain", "ring", "full"])
def test_the_thesis_step_converges_under_each_layout(consistency):
    image = scenes.chart(32, 2)
    settings = {"regulariser": "quadratic", "weight": 1, "tolerance": 1e-6}
    stepped = eddyline.restore(image, tiles=(3, 3), dual_step=5, consistency=consistency, **settings)
    assert np.abs(stepped.image - eddyline.restore(image, **settings).image).mean() < 4e-5
    assert stepped.convergence.exchanged_bytes > 0
    with pytest.raises(eddyline.InvalidArgument, match="diverge"):
        eddyline.restore(image, tiles=(3, 3), dual_step=0.1, consistency=consistency, **settings)


@pytest.mark.parametrize(("method", "bound"), [("horn-schunck", 1e-5), ("div-curl", 2e-4)])
def test_tiled_flow_is_the_undivided_one(method, bound):
    a, b = scenes.particles((48, 56), 5, lambda x, y: (0.5 + y / 80, -x / 90))
    settings = {"method": method, "warps": 1, "pyramid_factor": 0.1, "gradient_weight": 0.3, "tolerance": 1e-7}
    whole = eddyline.flow(a, b, max_iterations=20000, **settings)
    for tiles in ((2, 2), (7, 6)):
        tiled = eddyline.flow(a, b, tiles=tiles, **settings | {"tolerance": 1e-5})
        assert np.hypot(tiled.u - whole.u, tiled.v - whole.v).mean() < bound


@pytest.mark.parametrize("seed", range(6))
def test_any_sparse_problem_with_any_tiles(seed):
    random = np.random.default_rng(seed)
    matrix = sparse.vstack([sparse.random(150, 60, 0.05, rng=random), 0.3 * sparse.identity(60)])
    constants, tiles = random.normal(size=210), random.integers(0, 2 + 3 * seed, 210)
    u, convergence = eddyline.solve_least_squares(matrix, constants, tiles)
    assert u == pytest.approx(np.linalg.lstsq(matrix.toarray(), -constants)[0], abs=1e-4)
    assert 60 * convergence.energy == pytest.approx(np.sum((matrix @ u + constants) ** 2) / 2, rel=1e-5)
    for wrong in ((constants[1:], tiles), (constants, tiles - 99), (constants * np.nan, tiles)):
        with pytest.raises(eddyline.InvalidArgument):
            eddyline.solve_least_squares(matrix, *wrong)


@pytest.mark.parametrize("seed", range(3))
def test_the_tolerance_bounds_the_error_where_steps_shrink_slowly(seed):
    """A stiff beam on soft springs."""
    matrix = sparse.vstack([sparse.diags([1.0, -2, 1], [0, 1, 2], (598, 600)), 0.03 * sparse.identity(600)])
    constants = np.r_[np.zeros(598), np.random.default_rng(seed).normal(0, 0.03, 600)]
    u, _ = eddyline.solve_least_squares(matrix, constants, np.r_[:598, :600] // 10, tolerance=1e-4)
    exact = spsolve((matrix.T @ matrix).tocsc(), -matrix.T @ constants)
    assert np.sqrt(np.mean((u - exact) ** 2)) < 1e-4
