"""`accurate` and `track` on particles that our own renderer does not draw, and fields from several frames."""

import functools
import pickle

import cv2
import eddyline as el
import films
import numpy as np
import pandas as pd
import pytest
from scipy.spatial import KDTree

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


def links_of(film, **settings):
    points = el.track(film.frames, **settings)
    return film.links(*(points[name] for name in ("track", "frame", "x", "y")))


@pytest.mark.parametrize(("sigma", "densest"), [(0.65, 0.15), (0.9, 0.1), (1.5, 0.03)])
def test_denser_seeding_loses_links_gradually(sigma, densest):
    shape = functools.partial(films.gaussian, sigma=sigma)
    found = [
        links_of(films.film(films.cells(), 2, seed=15, side=128, density=density, shape=shape))[0]
        for density in np.linspace(0.2, 1, 5) * densest
    ]
    assert min(found) > 0.55
    assert np.diff(found).min() > -0.15


@pytest.mark.parametrize("blur", [0.6, 1])
def test_coarse_noise_is_not_taken_for_a_dense_seeding(blur):
    film = films.film(films.cells(), 3, seed=16, density=0.003, noise=0)
    for k, frame in enumerate(film.frames):
        noise = cv2.GaussianBlur(np.random.default_rng(k).normal(size=frame.shape), (0, 0), blur)
        film.frames[k] = np.float32(frame + 6 * noise / noise.std())
    found, false = links_of(film)
    assert found > 0.7
    assert false < 0.05


def test_advice_when_most_particles_go_unlinked():
    stay = films.film(films.cells(), 2, seed=17, density=0.005).frames
    others = [films.film(films.cells(), 1, seed=seed, density=0.015).frames[0] for seed in (18, 19)]
    with pytest.warns(UserWarning, match="Most particles go unlinked"):
        el.track(np.add(stay, others, dtype=np.float32))


def named(points, positions):
    """The points, each with the nearest true particle and its distance."""
    points = pd.DataFrame(points)
    for frame, part in points.groupby("frame"):
        points.loc[part.index, ["error", "true"]] = np.transpose(KDTree(positions[frame]).query(part[["x", "y"]]))
    return points


def blinking(seed, motion, shown):
    """Frames of 49 spots that are apart, and their positions. `shown` has a row for each frame."""
    rng = np.random.default_rng(seed)
    positions = [np.mgrid[24:170:24, 24:170:24].reshape(2, -1).T + rng.uniform(-3, 3, (49, 2))]
    for time in range(len(shown) - 1):
        at = positions[-1]
        flows = films.carried(films.cells(1, 256), at, time, 1)
        positions.append(flows if motion == "flow" else at + rng.normal(0, 0.7, at.shape))
    images = [films.drawn(192, at, 150.0 * lit, films.gaussian) for at, lit in zip(positions, shown, strict=True)]
    return np.float32(images + rng.normal(10, 2, (len(shown), 192, 192))), positions


@pytest.mark.parametrize("motion", ["flow", "diffusion"])
@pytest.mark.parametrize("gap", [0, 1, 3])
def test_a_gap_bridges_as_many_frames_as_it_says(motion, gap):
    shown = np.random.default_rng(gap).random((10, 49)) > 0.2
    shown[1:8, :5] = np.arange(7)[:, None] % np.arange(2, 7) == 0  # gaps of 1 to 5 frames
    frames, positions = blinking(20 + gap, motion, shown)
    points = named(el.track(frames, gap=gap), positions)
    tracks = points.groupby("track")
    assert (tracks.true.nunique() == 1).all()
    assert tracks.frame.diff().max() == gap + 1
    wanted = sum((np.diff(np.flatnonzero(lit)) <= gap + 1).sum() for lit in shown.T)
    assert len(points) - len(tracks) >= 0.98 * wanted
    assert points.frame.is_monotonic_increasing


def test_a_gap_bridges_a_dark_frame_at_the_true_speed():
    shown = np.ones((7, 49), bool)
    shown[3] = False
    frames, positions = blinking(24, "flow", shown)
    points = named(el.track(frames, gap=1), positions)
    assert points.track.nunique() == 49
    before = points[points.frame == 2]
    true = (positions[4] - positions[1])[before.true.astype(int)] / 3
    np.testing.assert_allclose(before[["u", "v"]], true, atol=0.05)


def test_the_track_engine_takes_a_lost_frame_as_a_longer_interval():
    frames, positions = blinking(26, "flow", np.ones((7, 49), bool))
    engine = el.TrackEngine(frames[0].shape)
    parts = [engine.push(frames[k], interval=2 if k == 4 else 1) for k in (0, 1, 2, 4, 5, 6)]
    assert [set(part["frame"]) for part in parts] == [set(), set(), {0}, {1}, {2}, {3}]
    after = named(engine.flush(), positions[:3] + positions[4:]).query("frame == 4")
    assert (len(after), engine.advice()) == (49, ())
    np.testing.assert_allclose(after[["u", "v"]], (positions[6] - positions[4])[after.true.astype(int)] / 2, atol=0.05)
    across = named(parts[-1], positions[:3] + positions[4:])
    np.testing.assert_allclose(
        across[["u", "v"]], (positions[5] - positions[3])[across.true.astype(int)] / 2, atol=0.05
    )


def test_the_span_engine_serves_one_sequence_after_another():
    film = films.film(uniform(lambda time: (1.5, -0.5)), 5, seed=27)
    engine = el.SpanEngine(film.frames[0].shape, span=4, preset="fast")
    for frames, u in ((film.frames, 1.5), (film.frames[::-1], -1.5)):
        fields = [field for frame in frames if (field := engine.push(frame))] + list(iter(engine.flush, None))
        np.testing.assert_allclose([np.median(field.u) for field in fields], [u] * 4, atol=0.02)
    with pytest.raises(el.InvalidArgument, match="in each process"):
        pickle.dumps(engine)


@pytest.mark.parametrize("kind", [el.PivEngine, el.PivStream, el.SpanEngine, el.TrackEngine])
@pytest.mark.parametrize("shape", [(64, 48, 3), (64.5, 48), 64])
def test_an_engine_names_a_shape_that_is_none(kind, shape):
    with pytest.raises(el.InvalidArgument, match="rows, columns"):
        kind(shape)


def test_sequences_take_the_automatic_mask():
    frames = [cv2.circle(frame.copy(), (90, 80), 40, 0, -1) for frame in films.film(films.cells(), 3, seed=28).frames]
    masked = el.piv(*frames[:2], mask="auto").flag == el.Flag.MASKED
    assert 0.02 < masked.mean() < 0.5
    np.testing.assert_array_equal(next(el.piv_span(frames, mask="auto")).flag == el.Flag.MASKED, masked)


def test_a_gap_joins_few_strangers_where_particles_leave_the_sheet():
    film = films.film(films.cells(), 8, seed=25, density=0.02, noise=0.03, through=0.2)
    points = named(el.track(film.frames, gap=2), film.positions).groupby("track")
    bridges = points.frame.diff() > 1
    assert bridges.sum() > 20
    assert (points.true.diff()[bridges] != 0).mean() < 0.25


@pytest.mark.parametrize("seed", range(8))
def test_bubbles_are_tracked_by_their_outlines(seed):
    """Rings or discs, dark or bright, and thresholded or under noise and uneven light."""
    rng = np.random.default_rng(seed)
    radii = rng.uniform(2.5, rng.uniform(7, 14), 16)
    start = np.mgrid[26:190:46, 26:190:46].reshape(2, -1).T + rng.uniform(-4, 4, (16, 2))
    positions = [start + k * np.c_[0 * radii, -1 - 0.15 * radii] for k in range(3)]
    frames = []
    for at in positions:
        distance = np.linalg.norm(np.dstack(np.mgrid[:192, :192][::-1])[:, :, None] - at, axis=3)
        core = np.clip(radii - np.maximum(1.5, 0.4 * radii) - distance + 0.5, 0, 1) * (seed % 2)
        cover = cv2.GaussianBlur((np.clip(radii - distance + 0.5, 0, 1) - core).sum(2), (0, 0), 0.7)
        cover = cover > 0.4 if seed & 2 else (cover + 0.2) * np.linspace(0.8, 1, 192) + rng.normal(0, 0.02, cover.shape)
        frames.append(np.float32(cover) * (200 if seed & 4 else -200))
    with pytest.warns(UserWarning, match="outlines"):
        points = named(el.track(frames), positions)
    assert (points.track.nunique(), len(points)) == (16, 48)
    assert points.error.max() < 0.5
    np.testing.assert_allclose(points.diameter, 2 * radii[points.true.astype(int)], atol=1.5)


def test_a_few_bubbles_do_not_replace_the_tracers():
    film = films.film(films.cells(), 2, seed=26, density=0.01)
    for k, frame in enumerate(film.frames):
        film.frames[k] = cv2.circle(frame // 4, (60, 90 - k), 9, 255, 2)
    assert links_of(film)[0] > 0.8


def test_the_shadows_of_real_bubbles(data):
    with pytest.warns(UserWarning, match="outlines"):
        points = el.track(data / "sequences/bubble-shadows")
    assert 25 <= len(points) / 2 <= 35
    assert np.abs(points["u"]).max() < 1.1
    assert -2.5 < points["v"].min() < points["v"].max() < -0.3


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
