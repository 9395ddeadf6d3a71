"""Cameras and stereo from Python."""

import json
import pickle
from pathlib import Path

import cv2
import eddyline
import numpy as np
import pytest
from fields import table
from rigs import SCALE, Lens, dots, swirl

FIXTURES = Path(__file__).parents[1] / "cli/fixtures"


def frames(rig, side):
    return list(eddyline.read_frames(rig / side))


@pytest.mark.parametrize("seed", range(5))
def test_a_pinhole_projects_as_opencv_does(seed):
    rng = np.random.default_rng(seed)
    lens = Lens(tuple(rng.uniform(-60, 60, 3)))
    lens.distortion = rng.uniform(-0.05, 0.05, 14)
    lens.save("c.json")
    camera, points = eddyline.read_camera("c.json"), rng.uniform(-0.02, 0.02, (50, 3))
    np.testing.assert_allclose(pickle.loads(pickle.dumps(camera)).project(points), lens.project(points), atol=1e-8)
    assert np.isnan(camera.project(-2 * lens.tvec @ lens.rotation)).all()


def test_dewarping_reproduces_a_smooth_pattern_on_the_sheet():
    lens = Lens((40, 15, 20))
    lens.save("c.yml")
    dewarper = eddyline.Dewarper("c.yml")
    on = dewarper.rectification
    rows, columns = np.indices(on.shape)
    source = lens.project(np.dstack([on.x0 + on.scale * columns, on.y0 - on.scale * rows, 0 * rows]))

    def wave(x, y):
        return np.sin(0.9 * x) * np.cos(0.7 * y)

    seen = dewarper.mask() == 0
    found = dewarper.process(wave(*np.indices((256, 320))[::-1]))
    assert np.abs(found - wave(*source.T).reshape(on.shape))[seen].max() < 0.01
    assert not found[~seen].any()
    assert seen.mean() > 0.4


def test_the_engine_gives_what_the_command_does(rig):
    cameras = [eddyline.read_camera(rig / f"{side}.yml") for side in ("left", "right")]
    left, right = frames(rig, "left"), frames(rig, "right")
    fit = eddyline.find_sheet(*cameras, list(zip(left, right, strict=True)))
    field = eddyline.StereoEngine(*(camera.with_sheet(fit.sheet) for camera in cameras)).process(*left[:2], *right[:2])
    data = field.to_xarray().sel(x=slice(-0.008, 0.008), y=slice(0.008, -0.008))
    assert np.abs(data.w - swirl(*np.meshgrid(data.x, data.y))[..., 2]).mean() < 0.025 * SCALE

    options = {"cameras": [rig / "left.yml", rig / "right.yml"], "self_calibrate": True}
    eddyline.run([rig / "left", rig / "right"], "run.nc", command="stereo", **options)
    stored = eddyline.load("run.nc")[0]
    np.testing.assert_allclose(stored.w, field.w, atol=1e-5)
    assert stored.rectification.sheet == field.rectification.sheet
    field.save("f.csv")
    np.testing.assert_allclose(table().y.unique(), field.to_xarray().y)


def test_calibrate_and_a_planar_field(rig):
    lens = Lens((32, 2, 1))
    cv2.imwrite("plate.png", lens.photograph(dots(0.003)))
    camera = eddyline.calibrate("plate.png", "c.json", pitch=0.003)
    field = eddyline.piv(*frames(rig, "left")[:2], camera=camera)
    assert field.to_xarray().v.sel(x=0.005, y=0, method="nearest") == pytest.approx(swirl(0.005, 0)[1], abs=0.1 * SCALE)
    with pytest.raises(eddyline.InvalidArgument, match="one plane alone"):
        eddyline.StereoEngine(camera, rig / "right.yml")


@pytest.mark.parametrize("name", ["stereo-v2.csv", "stereo-v2.nc"])
def test_stored_stereo_results_open(name):
    field = eddyline.load(FIXTURES / name)
    assert field.residual_px is field.residual
    data = field.to_xarray()
    stored = table(FIXTURES / "stereo-v2.csv")
    for name in ("u", "v", "w", "sigma_w", "residual"):
        np.testing.assert_allclose(data[name].values.ravel(), stored[name], rtol=1e-3)
    np.testing.assert_allclose(np.meshgrid(data.x, data.y)[1].ravel(), stored.y, atol=1e-8)
    assert field.rectification.sheet.z == pytest.approx(6e-4, abs=3e-5)


def test_a_poor_camera_warns_at_every_use(rig):
    good = eddyline.read_camera(rig / "left.yml")
    Path("poor.json").write_text(json.dumps(json.loads(good.json) | {"format_version": 2, "warning": "it is bent"}))
    with pytest.warns(UserWarning, match="poor.json: it is bent"):
        camera = eddyline.read_camera("poor.json")
    assert (good.warning, camera.warning) == ("", "it is bent")
    with pytest.warns(UserWarning, match="it is bent"):
        eddyline.Dewarper(camera.with_sheet(eddyline.Sheet(1e-3)))
