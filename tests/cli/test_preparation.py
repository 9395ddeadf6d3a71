"""--stabilise and --mask-objects, through whole commands."""

from pathlib import Path

import cv2
import numpy as np
import pytest
from fields import dataset, table
from scipy import ndimage

SIZE = ("--width", 192, "--height", 160)


def film(eddyline, frames):
    eddyline("synth", "-o", "in/f", "--flow", "uniform", "--displacement", 3, "--frames", frames, *SIZE)
    return {path: cv2.imread(str(path), 0).astype(float) for path in sorted(Path("in").glob("*.png"))}


@pytest.mark.plain_build
def test_a_shake_gets_advice_and_is_removed(eddyline):
    chance = np.random.default_rng(2)
    wall = 100 + 120 * cv2.GaussianBlur(chance.normal(size=(48, 192)), (0, 0), 1.3)
    for path, frame in film(eddyline, 12).items():
        frame[:48] = wall
        shaken = ndimage.shift(frame, chance.normal(0, 0.7, 2), order=5, mode="reflect")
        shaken += chance.normal(0, 2, frame.shape)
        cv2.imwrite(str(path), np.clip(np.rint(shaken), 0, 255).astype(np.uint8))
    run = ("piv", "in", "--pairing=consecutive", "-o", "run.nc")
    assert "The camera shakes" in eddyline(*run).stdout
    assert "The camera shakes" in eddyline("track", "in", "-o", "tracks.csv").stdout
    assert dataset().u_rms.sel(y=slice(64, 150)).median() > 0.5
    assert "The camera shakes" not in eddyline(*run, "--stabilise").stdout
    assert dataset().u_rms.sel(y=slice(64, 150)).median() < 0.05
    assert abs(dataset().u_mean.sel(y=slice(0, 16))).median() < 0.02  # the wall, far from the fluid


def test_fluid_alone_cannot_be_stabilised(eddyline, refused):
    film(eddyline, 6)
    refused("piv", "in", "--pairing=consecutive", "--stabilise", "-o", "run.nc", words=["f_0001.png", "no static"])


def test_a_body_is_masked_where_it_is_in_each_pair(eddyline):
    for k, (path, frame) in enumerate(film(eddyline, 3).items()):
        cv2.imwrite(str(path), cv2.circle(frame.astype(np.uint8), (40 + 50 * k, 80), 18, 200, -1))
    eddyline("piv", "in", "--pairing=consecutive", "--mask-objects", "--polygon=0,0,30,0,0,30", "-o", "run.nc")
    masked = dataset().flag == 3
    assert masked.sel(x=[40, 90, 140], y=80, method="nearest").values.tolist() == [[1, 1, 0], [0, 1, 1]]
    assert masked[:, 0, 0].all()
    assert masked.mean() < 0.15
    eddyline("track", "in", "--mask-objects", "-o", "tracks.csv")
    middle = table("tracks.csv").query("frame == 1")
    assert np.hypot(middle.x - 90, middle.y - 80).min() > 17
