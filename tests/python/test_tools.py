"""The tools, against closed forms, the thesis's tables and scikit-image."""

import eddyline
import numpy as np
import pytest
import scenes
from scipy import ndimage, signal
from skimage import data, restoration, transform


def psnr(image, truth):
    return -10 * np.log10(np.mean((image - truth) ** 2))


def dice(found, truth):
    return 2 * (found * truth).sum() / (found.sum() + truth.sum())


def noisy(image, sigma, seed=7):
    return image + np.random.default_rng(seed).normal(0, sigma, image.shape)


@pytest.fixture(scope="module")
def photograph():
    return data.camera() / 255


@pytest.mark.parametrize(("fidelity", "beta_squared", "iterations"), [(7000, 0.2, 50), (5000, 1, 85), (1000, 5, 273)])
def test_beltrami_takes_about_the_iterations_of_the_thesis(photograph, fidelity, beta_squared, iterations):
    settings = {"weight": 512 / fidelity, "edge": 1 / 512 / beta_squared**0.5}
    image = noisy(photograph, 0.1)
    found = eddyline.restore(image, **settings)
    assert found.convergence.iterations < 1.5 * iterations
    assert psnr(found.image, eddyline.restore(image, tolerance=1e-5, **settings).image) > 60


@pytest.mark.parametrize("sigma", [0.03, 0.1])
def test_the_default_denoises_as_well_as_chambolle_at_its_best(photograph, sigma):
    image = noisy(photograph[::2, ::2], sigma)
    theirs = max(
        psnr(restoration.denoise_tv_chambolle(image, k * sigma), photograph[::2, ::2]) for k in (0.4, 0.6, 0.8, 1)
    )
    assert psnr(eddyline.restore(image).image, photograph[::2, ::2]) > theirs - 0.3


def test_total_variation_has_chambolles_minimum():
    image = noisy(scenes.chart(64, 3), 0.1)
    theirs = restoration.denoise_tv_chambolle(image, 0.1, eps=1e-9, max_num_iter=3000)
    assert psnr(eddyline.restore(image, regulariser="tv", weight=0.1).image, theirs) > 58


@pytest.mark.parametrize("streak", [False, True])
def test_deblurring_beats_the_best_wiener_filter(photograph, streak):
    """The blur wraps round, as the Wiener filter assumes."""
    truth, bell = photograph[::2, ::2], signal.windows.gaussian(13, 2)
    kernel = np.diag(np.linspace(0.2, 1, 9)) if streak else np.outer(bell, bell)
    kernel /= kernel.sum()
    image = noisy(ndimage.convolve(truth, kernel, mode="wrap"), 0.01)
    theirs = max(psnr(restoration.wiener(image, kernel, balance), truth) for balance in np.logspace(-4, 0, 17))
    ours = eddyline.restore(image, kernel=kernel) if streak else eddyline.restore(image, blur=2)
    assert psnr(ours.image, truth) > theirs


def test_pressure_of_a_taylor_green_vortex_around_a_hole():
    y, x = np.indices((70, 90)) * 0.002
    u, v, exact = scenes.taylor_green(x, y, 0.128)
    for hole in (0, 0.03):
        u[np.hypot(x - 0.08, y - 0.07) < hole] = np.nan
        found = eddyline.pressure(u, v, spacing=0.002, density=998).image
        assert np.array_equal(np.isnan(found), np.isnan(u))
        assert np.nanmax(np.abs(found - 998 * (exact - exact[~np.isnan(u)].mean()))) < 0.02 * 998
    known = np.where(x == 0, 101325 + 998 * exact, np.nan)
    found = eddyline.pressure(u, v, spacing=0.002, density=998, known=known).image
    assert np.nanmax(np.abs(found - 101325 - 998 * exact)) < 0.02 * 998


def test_pressure_has_each_term_of_the_momentum_equation():
    y, x = np.indices((40, 50)) * 0.1
    rest = 0 * x

    def check(exact, u=rest, **terms):
        found = eddyline.pressure(u, rest, spacing=0.1, density=2, **terms).image
        assert found == pytest.approx(2 * (exact - exact.mean()), abs=0.02 * np.ptp(2 * exact))

    check(-3 * x + y, du_dt=rest + 3, dv_dt=rest - 1)
    check(-np.sin(x) - y**2 - x * y, uu=np.sin(x), vv=y**2, uv=(x**2 + y**2) / 2)
    check(-0.02 * x, u=y * (3.9 - y), viscosity=0.01)  # Poiseuille's flow


def test_pressure_in_separate_rooms_joined_by_a_slit():
    x = np.indices((40, 90))[1].astype(float)
    u = np.zeros_like(x)
    u[1:, 30:33] = u[:, 70] = np.nan
    found = eddyline.pressure(u, u, spacing=1, du_dt=u + 1, dv_dt=u).image
    for room in (slice(70), slice(71, None)):
        offset = (found + x)[:, room]
        assert np.nanmax(offset) - np.nanmin(offset) < 0.05
        assert np.nanmean(found[:, room]) == pytest.approx(0, abs=1e-3)


def square_starts(image):
    y, x = np.indices(image.shape)
    return np.hypot(x - 100, y - 100) < 45, np.hypot(x - 22, y - 100) < 20, image > 0.5


@pytest.mark.filterwarnings("ignore::eddyline.ConvergenceWarning")
@pytest.mark.parametrize("seed", [21, 22])
def test_a_noisy_square_from_near_far_and_thresholded_starts(seed):
    square = np.pad(np.ones((100, 100)), 50)
    image = noisy(square, 0.6, seed)
    near, far, thresholded = square_starts(image)
    for start in (near, far, thresholded):
        assert dice(eddyline.segment(image, target="bright", start=start).image, square) > 0.97
    assert dice(eddyline.segment(image, target="bright", start=far, scheme="gradient-descent").image, square) < 0.97


@pytest.mark.parametrize("kind", ["cylinder", "aerofoil"])
def test_bodies_among_particles(kind):
    image, mask = scenes.body(kind, 31)
    assert dice(eddyline.segment(image).image, mask) > 0.95


@pytest.mark.parametrize("density", [0.015, 0.1])
def test_a_seeded_frame_gets_no_mask(density):
    assert eddyline.segment(scenes.particles((200, 300), 32, density=density)[0]).image.mean() < 0.005


def test_twenty_projections_of_shepp_and_logans_phantom():
    """scikit-image projects it, by another rule than ours."""
    phantom = transform.resize(data.shepp_logan_phantom(), (255, 255))
    projections = transform.radon(phantom, np.arange(20) * 9.0).T
    assert psnr(eddyline.tomography(projections).image, phantom) > 32


def test_the_double_torus():
    images, projections = scenes.torus_views(160, 41)
    mesh = eddyline.surface(images, projections, resolution=96)
    assert len(mesh.vertices) - len(mesh.triangles) / 2 == -2  # Euler's number of a closed surface with two holes
    assert scenes.overlap_with_torus(mesh.vertices, mesh.triangles) > 0.9


def test_blank_and_tiny_inputs():
    for shape in ((1, 1), (2, 40), (33, 17)):
        assert eddyline.restore(np.full(shape, 7)).image == pytest.approx(7)
        assert eddyline.segment(np.full(shape, 7)).image.all()
    assert not eddyline.tomography(np.zeros((1, 8))).image.any()


ONES, CAMERA = np.ones((20, 20)), np.eye(3, 4)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: eddyline.restore(ONES, kernel=np.ones((21, 3))), "larger than the image"),
        (lambda: eddyline.restore(ONES, blur=50), "larger than the image"),
        (lambda: eddyline.restore(ONES, kernel=np.ones((2, 3))), "odd"),
        (lambda: eddyline.restore(ONES, kernel=np.zeros((3, 3))), "sum"),
        (lambda: eddyline.restore(ONES * np.nan), "not finite"),
        (lambda: eddyline.restore(ONES, tiles=(2, 2)), "quadratic"),
        (lambda: eddyline.restore(ONES, regulariser="quadratic", tiles=(3, 1)), "8 pixels"),
        (lambda: eddyline.pressure(ONES, ONES[1:], spacing=1), "v is 20 x 19"),
        (lambda: eddyline.pressure(ONES * np.nan, ONES, spacing=1), "no valid"),
        (lambda: eddyline.pressure(ONES, ONES, spacing=1, uu=ONES), "all three"),
        (lambda: eddyline.segment(ONES, start=ONES), "no contour"),
        (lambda: eddyline.tomography(ONES, angles=[0, 90]), "2 angles for 20"),
        (lambda: eddyline.surface([ONES] * 2, [CAMERA, 0 * CAMERA]), "view 2 is singular"),
        (lambda: eddyline.surface([ONES] * 2, [CAMERA] * 2), "blank"),
        (lambda: eddyline.surface([ONES] * 2, [CAMERA]), "3 x 4"),
    ],
)
def test_wrong_calls(call, words):
    with pytest.raises(eddyline.Error, match=words):
        call()


def test_a_solver_that_runs_out_says_so():
    with pytest.warns(eddyline.ConvergenceWarning):
        assert not eddyline.restore(noisy(ONES, 1), max_iterations=3).convergence.converged
