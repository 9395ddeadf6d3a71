"""What Python's engines learn from a recording."""

import itertools
import pickle

import eddyline as el
import films
import numpy as np
import pytest
import rigs
from scipy.ndimage import gaussian_filter

INSIDE = np.s_[4:-4, 4:-4]


def lit(frames, seed):
    """The frames over one static texture."""
    texture = gaussian_filter(np.random.default_rng(seed).standard_normal(np.shape(frames)[-2:]), 1.2)
    return list(np.float32(frames) + np.float32(35 * texture / texture.std()))


@pytest.fixture(scope="module")
def slow_film():
    film = films.film(lambda at, time: np.broadcast_to([1.3, -0.9], at.shape), 21, seed=3, side=128)
    return lit(film.frames, 4)


def error(field):
    return np.hypot(field.u - 1.3, field.v + 0.9)[INSIDE].mean()


def test_an_engine_learns_and_forgets(slow_film):
    pairs = list(itertools.pairwise(slow_film))
    engine = el.PivEngine(slow_film[0].shape)
    alone = engine.process(*pairs[9])
    engine.learn_background(pairs)
    assert error(engine.process(*pairs[9])) < min(0.1, 0.5 * error(alone))
    with pytest.raises(el.InvalidArgument, match="learn_background"):
        pickle.dumps(engine)
    with pytest.raises(el.InvalidArgument, match="5 or more"):
        engine.learn_background(pairs[:4])
    np.testing.assert_array_equal(engine.process(*pairs[9]).u, alone.u)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(engine)).process(*pairs[9]).u, alone.u)


def test_a_span_learns(slow_film):
    fields = list(el.piv_span(slow_film[:8], learn_from=list(itertools.pairwise(slow_film))))
    assert error(fields[3]) < 0.1


def test_each_camera_of_a_stereo_rig_learns_its_own():
    lenses = [rigs.Lens((32, 2, 1)), rigs.Lens((-38, -1, -2))]
    for name, lens in zip(("left.yml", "right.yml"), lenses, strict=True):
        lens.save(name)
    recording = np.array([rigs.exposures(lenses, (0, 0, 0), seed) for seed in range(12)])
    left, right = ([tuple(pair) for pair in lit(recording[:, side], side)] for side in (0, 1))
    engine = el.StereoEngine("left.yml", "right.yml")

    def error_of_w():
        data = engine.process(*left[0], *right[0]).to_xarray().sel(x=slice(-0.008, 0.008), y=slice(0.008, -0.008))
        return float(np.abs(data.w - rigs.swirl(*np.meshgrid(data.x, data.y))[..., 2]).mean()) / rigs.SCALE

    alone = error_of_w()
    engine.learn_background(left, right)
    assert error_of_w() < min(0.15, 0.5 * alone)
    with pytest.raises(el.InvalidArgument, match="unequal length"):
        engine.learn_background(left, right[1:])
