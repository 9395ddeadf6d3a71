"""Public images: those with a true field, and real ones whose flow is known in outline."""

import cv2
import numpy as np
import pytest
from fields import error_of, table

pytestmark = pytest.mark.plain_build

# The errors of `balanced` and `accurate` in docs/benchmarks.md, and a tenth more.
BOUNDS = {
    "cai-backstep-re800-1": (0.0165, 0.0075),
    "cai-cylinder-re40-1": (0.0205, 0.0178),
    "cai-jhtdb-iso-1": (0.119, 0.087),
    "cai-sqg-1": (0.107, 0.067),
    "cai-uniform-5": (0.0018, 0.0018),
    "fluid-carlier-dns": (0.067, 0.0605),
}


@pytest.fixture
def real(eddyline, data):
    def measure(name, *options):
        frames = [next((data / "real" / name).glob(f"{side}.*")) for side in "ab"]
        eddyline("piv", *frames, "-o", "f.csv", *options)
        return table().assign(speed=lambda field: np.hypot(field.u, field.v))

    return measure


def box(field, left, top, right, bottom):
    return field[field.x.between(left, right) & field.y.between(top, bottom)]


def test_particle_images_with_truth(eddyline, data):
    gains = []
    for name, bounds in BOUNDS.items():
        stem, errors = data / "particles" / name, []
        for preset, bound in zip(("balanced", "accurate"), bounds, strict=True):
            eddyline("piv", f"{stem}_a.tif", f"{stem}_b.tif", "-o", "f.csv", "--preset", preset)
            errors.append(error_of("f.csv", f"{stem}.flo"))
            assert errors[-1] < bound, (name, preset)
        gains.append(errors[1] / errors[0])
    assert np.exp(np.mean(np.log(gains))) < 0.8


def test_solid_body_rotation(real):
    field = real("challenge2014-F-rotation", "--preset", "accurate")
    field = field[np.hypot(field.x - 511.5, field.y - 511.5) < 400]
    positions = np.c_[field.x, field.y, np.ones(len(field))]
    affine = np.linalg.lstsq(positions, field[["u", "v"]], rcond=None)[0]
    assert abs(affine[0, 1] - affine[1, 0]) / 2 == pytest.approx(0.01396, rel=0.01)
    assert np.linalg.norm(positions @ affine - field[["u", "v"]], axis=1).mean() < 0.019


def test_a_solid_region_is_flagged(real):
    field = real("challenge2014-B")
    assert (box(field, 0, 0, 200, 200).flag != 0).mean() > 0.95
    assert (box(field, 0, 350, 1280, 700).flag == 0).mean() > 0.95


def test_no_motion_is_invented_on_a_reflection(real, data):
    field = real("challenge2001-C")
    saturated = cv2.imread(str(data / "real/challenge2001-C/a.tif"), cv2.IMREAD_GRAYSCALE) == 255
    inside = cv2.erode(saturated.astype(np.uint8), np.ones((11, 11)))[field.y.astype(int), field.x.astype(int)] > 0
    assert inside.sum() > 300
    assert (field.flag[inside] == 2).all()


def test_a_static_pattern_gives_flags_rather_than_zeros(real):
    channel = box(real("micro-channel"), 0, 930, 2592, 1360)
    assert ((channel.flag == 0) & (channel.sigma_u < 0.3)).mean() < 0.05


def test_odd_sizes(real):
    assert real("openpiv-exp1").v.median() == pytest.approx(5.4, abs=0.3)


def test_a_jet_runs_to_the_left(real):
    field = real("pivlab-jet")
    assert -5 < field.u[field.flag == 0].quantile(0.01) < -3.5


def test_a_mask_covers_the_bubbles(real, data):
    mask_file = data / "real/bubbles-masked/mask.png"
    field = real("bubbles-masked", "--mask", mask_file)
    masked = cv2.imread(str(mask_file), cv2.IMREAD_GRAYSCALE)[field.y.astype(int), field.x.astype(int)] > 0
    assert (field.flag[masked] == 3).all()
    assert (field.flag[~masked] == 0).mean() > 0.85


def test_a_weak_correlation_is_measured_as_large_windows_do(real):
    classic = real("milestone", "--method", "fft", "--windows", "128,64").query("flag == 0")
    field = real("milestone")
    assert (field.flag == 0).mean() > 0.85
    nearest = field.set_index([field.x // 4, field.y // 4]).loc[list(zip(classic.x // 4, classic.y // 4, strict=True))]
    assert np.median(np.linalg.norm(nearest[["u", "v"]].to_numpy() - classic[["u", "v"]].to_numpy(), axis=1)) < 0.3


def test_a_river_runs_between_banks_at_rest(real):
    field = real("river-pisco")
    width, height = field.x.max(), field.y.max()
    water = box(field, 0.45 * width, 0.6 * height, 0.75 * width, 0.8 * height)
    bank = box(field, 0.7 * width, 0.15 * height, 0.95 * width, 0.35 * height)
    assert (water.flag == 0).mean() > 0.9
    assert water.speed.median() > 3
    assert (bank.flag == 0).mean() > 0.9
    assert bank.speed.median() < 0.1 * water.speed.median()


def test_an_empty_vortex_core_is_flagged_or_uncertain(real):
    field = real("challenge2001-A")
    core = field[np.hypot(field.x - 580, field.y - 535) < 25]
    assert ((core.flag != 0) | (core.sigma_u > 0.5)).mean() > 0.9


def test_a_rotation_keeps_its_slope_to_the_edge(real):
    field = real("challenge2014-F-rotation", "--roi", "250,260,512,480")
    distance = np.minimum.reduce([field.x - 250, 761 - field.x, field.y - 260, 739 - field.y])
    positions, vectors = np.c_[field.x, field.y, np.ones(len(field))], field[["u", "v"]].to_numpy()
    affine = np.linalg.lstsq(positions[distance > 32], vectors[distance > 32], rcond=None)[0]
    assert np.linalg.norm(positions @ affine - vectors, axis=1)[distance < 8].mean() < 0.04


@pytest.mark.parametrize("name", ["pivtec-vortex-pair", "pivlab-jet", "challenge2014-B", "milestone"])
def test_accurate_is_as_smooth_and_as_complete_as_balanced(real, name):
    def roughness_and_valid_share(preset):
        field = real(name, "--preset", preset)
        uv = field[["u", "v"]].where(field.flag == 0).to_numpy().reshape(field.y.nunique(), -1, 2)
        bends = np.diff(uv, 2, axis=0)[:, 1:-1] ** 2 + np.diff(uv, 2, axis=1)[1:-1] ** 2
        return np.sqrt(np.nanpercentile(bends.sum(2), 75)), (field.flag == 0).mean()

    balanced, accurate = map(roughness_and_valid_share, ("balanced", "accurate"))
    assert accurate[0] < 1.3 * balanced[0]
    assert accurate[1] > balanced[1] - 0.01
