"""`accurate` and `track` on particles that our own renderer does not draw, and fields from several frames."""

import eddyline as el
import films
import numpy as np
import pandas as pd
import pytest

pytestmark = pytest.mark.plain_build
SHAPES = [films.gaussian, films.airy, films.defocused, films.astigmatic]
INSIDE = np.s_[4:-4, 4:-4]


def errors(field, film, pair=0):
    return (np.dstack([field.u, field.v]) - film.displacement(pair, field.x, field.y))[INSIDE]


def mean_error(field, film, pair=0):
    return np.linalg.norm(errors(field, film, pair), axis=2).mean()


def uniform(speed):
    return lambda at, time: np.broadcast_to(speed(time), at.shape)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("change", [lambda f: f, lambda f: 255 - f, lambda f: np.minimum(f, 127) * 2])
def test_accurate_is_not_harmed_by_other_shapes_or_dark_or_saturated_particles(shape, change):
    film = films.film(films.cells(1.5, 64), 2, seed=5, shape=shape)
    frames = [change(frame) for frame in film.frames]
    field = el.piv(*frames, preset="accurate")
    assert mean_error(field, film) < mean_error(el.piv(*frames), film)
    covered = np.abs(errors(field, film)) < np.dstack([field.sigma_u, field.sigma_v])[INSIDE]
    assert covered.mean() > 0.55


def test_motion_through_the_sheet_moves_correlation_but_hardly_the_particles():
    film = films.film(films.cells(), 2, seed=6, through=0.4)
    assert mean_error(el.piv(*film.frames, preset="accurate"), film) < 0.5 * mean_error(el.piv(*film.frames), film)


@pytest.mark.parametrize("shape", SHAPES)
def test_pairs_of_particles_and_their_uncertainty(shape):
    """A flat disc has less slope to be located by, and is no Gaussian."""
    film = films.film(films.cells(), 2, seed=7, density=0.005, side=256, shape=shape)
    points = el.track(film.frames)
    first = points[points["frame"] == 0]
    at = np.c_[first["x"], first["y"]].astype(float)
    error = np.c_[first["u"], first["v"]] - (films.carried(film.velocity, at, 0, 1) - at)
    assert 0.8 < len(first) / (0.005 * 256**2) < 1.1
    assert np.median(np.linalg.norm(error, axis=1)) < (0.16 if shape is films.defocused else 0.08)
    assert (np.linalg.norm(error, axis=1) > 1).mean() < 0.02
    assert 0.5 < (np.abs(error) < first["sigma_u"][:, None]).mean() < 0.9


def test_links_over_a_sequence():
    film = films.film(films.cells(), 20, seed=8, density=0.01, side=256)
    points = el.track(film.frames)
    found, false = film.links(*(points[name] for name in ("track", "frame", "x", "y")))
    assert found > 0.95
    assert false < 0.005


def test_tracks_give_a_constant_acceleration():
    film = films.film(uniform(lambda t: np.array([1 + 0.3 * t, -0.2 * t])), 7, seed=9, density=0.005)
    points = pd.DataFrame(el.track(film.frames))
    middle = points[points.frame == 3]
    assert middle[["u", "v", "acceleration_x", "acceleration_y"]].median().tolist() == pytest.approx(
        [1.9, -0.6, 0.3, -0.2], abs=0.01
    )
    assert 0.5 < ((middle.acceleration_x - 0.3).abs() < middle.sigma_acceleration).mean() < 0.85
    assert points[points.frame.isin([0, 6])].acceleration_x.isna().all()


@pytest.mark.parametrize("noise", [0, 20])
def test_frames_without_particles_have_no_tracks(noise):
    frames = np.random.default_rng(1).normal(100, noise, (3, 128, 128)).astype(np.float32)
    assert len(el.track(frames)) == 0


def test_back_ends_find_the_same_tracks():
    frames = films.film(films.cells(), 3, seed=10, density=0.005, side=96).frames
    cpu, reference = (el.track(frames, backend=name, preset="fast") for name in ("cpu", "reference"))
    assert len(cpu) == len(reference) > 100
    for name in "xy":
        assert np.median(np.abs(np.sort(cpu[name]) - np.sort(reference[name]))) < 0.001


def test_a_span_halves_the_error_of_noisy_pairs():
    film = films.film(films.cells(speed=1), 6, seed=11, noise=0.08, side=256)
    fields = list(el.piv_span(film.frames))
    assert len(fields) == 5
    assert mean_error(fields[2], film, 2) < 0.5 * mean_error(el.piv(*film.frames[2:4]), film, 2)


@pytest.mark.parametrize("amplitude", [0.3, 2])
def test_a_span_keeps_an_oscillation_of_ten_frames(amplitude):
    swing = uniform(lambda t: np.array([1 + amplitude * np.cos(2 * np.pi * (t - 2.5) / 10), 0]))
    field = list(el.piv_span(films.film(swing, 6, seed=12, noise=0.05).frames))[2]
    assert 0.9 < (field.u[INSIDE].mean() - 1) / amplitude < 1


def test_the_material_acceleration_of_a_rotation_is_centripetal():
    rate, centre = 0.04, 95.5
    film = films.film(lambda at, _: rate * (at - centre)[:, ::-1] * [-1, 1], 6, seed=13)
    field = list(el.piv_span(film.frames, acceleration=True))[2]
    x, y = np.meshgrid(field.x - centre, field.y - centre)
    disc = np.hypot(x, y) < 70
    error = np.hypot(field.acceleration_x + rate**2 * x, field.acceleration_y + rate**2 * y)
    assert error[disc].mean() < 0.1 * rate**2 * np.hypot(x, y)[disc].mean()


def test_a_span_of_two_is_the_pair():
    frames = films.film(films.cells(), 2, seed=14, side=96).frames
    (field,) = el.piv_span(frames, span=2)
    assert np.array_equal(field.u, el.piv(*frames).u)


@pytest.mark.parametrize(
    "settings", [{"span": 5}, {"span": 14}, {"method": "fft"}, {"anchor": "first", "acceleration": True}]
)
def test_bad_spans_are_refused(settings):
    with pytest.raises(el.InvalidArgument):
        el.piv_span(np.zeros((4, 64, 64), np.uint8), **settings)
