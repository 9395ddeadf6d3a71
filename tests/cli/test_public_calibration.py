"""Calibration and stereo on public images, beside their truth and beside other programs."""

import json
import re
from pathlib import Path

import cv2
import numpy as np
import pandas as pd
import pytest
from fields import dataset, header, project, table
from scipy.ndimage import laplace

pytestmark = pytest.mark.plain_build


def residual(text):
    return float(re.search(r"residual +(\S+) px", text)[1])


def test_the_synthetic_plate_of_the_challenge(eddyline, data):
    folder = data / "calibration/dots-challenge2014-D"
    text = eddyline(
        "calibrate", folder / "cam1_z*", "--pitch", 0.005, "--z=-0.01,-0.005,0,0.005,0.01", "-o", "c.json"
    ).stdout
    truth = pd.read_csv(folder / "truth.csv").query("2 < Xcam1 < 4509 and 2 < Ycam1 < 797")
    points = truth[["x", "y", "z"]].to_numpy() * [1e-3, -1e-3, 1e-3]  # its y points down
    assert np.sqrt(np.mean((project("c.json", points) - truth[["Xcam1", "Ycam1"]].to_numpy()) ** 2)) < 0.02
    assert int(re.search(r"marks +(\d+) in 5 images; 0 rejected", text)[1]) >= len(truth)


def test_the_vortex_ring_beside_pairs(eddyline, data):
    folder = data / "calibration/stereo-challenge2014-E"
    planes = "--z=" + ",".join(str(k / 1000) for k in range(-3, 4))
    for k in (1, 3):
        text = eddyline("calibrate", folder / f"cal/cam{k}_z?.tif", "--pitch", 0.015, planes, "-o", f"{k}.json").stdout
        assert float(re.search(r"second lies (\S+) mm behind", text)[1]) == pytest.approx(3, abs=0.1)
    options = "--cameras", "1.json,3.json", "--self-calibrate", "--dt", 1e-3, "--pairing", "pairs"
    eddyline("stereo", folder / "cam1_05*", folder / "cam3_05*", *options, "-o", "f.csv")
    z, along_x, along_y = (header()[f"sheet-{name}"] for name in ("z", "slope-x", "slope-y"))
    assert z + 0.03 * along_x + 0.015 * along_y == pytest.approx(-7e-4, abs=1e-4)

    theirs = pd.read_csv(folder / "pairs-unina_050.csv").set_index(["y_mm", "x_mm"]).to_xarray()
    ours = table().set_index(["y", "x"]).to_xarray().interp(y=theirs.y_mm / 1000, x=theirs.x_mm / 1000)
    for part, least in (("u", 0.98), ("v", 0.98), ("w", 0.75)):
        assert pd.Series(ours[part].values.ravel()).corr(pd.Series(theirs[f"{part}_mm"].values.ravel())) > least
    assert np.nanstd(laplace(ours.w.values)) < np.std(laplace(theirs.w_mm.values))


def test_the_charuco_board_beside_opencv(eddyline, data):
    folder = data / "calibration/charuco-pivlab"
    options = "--target", "charuco", "--pitch", 0.008, "--in-sheet", folder / "board_in_sheet.jpg"
    text = eddyline("calibrate", folder / "board*", *options, "-o", "c.json").stdout
    board = cv2.aruco.CharucoBoard((11, 8), 0.008, 0.006, cv2.aruco.getPredefinedDictionary(cv2.aruco.DICT_4X4_1000))
    board.setLegacyPattern(True)
    found = [
        cv2.aruco.CharucoDetector(board).detectBoard(cv2.imread(str(path), 0))[:2] for path in folder.glob("board*")
    ]
    rms, matrix, *_ = cv2.calibrateCamera(
        *zip(*(board.matchImagePoints(*one) for one in found), strict=True), (1312, 1190), None, None
    )
    assert residual(text) <= rms
    assert json.loads(Path("c.json").read_text())["camera_matrix"][0] == pytest.approx(matrix[0, 0], rel=0.03)


def test_the_river_is_rectified_to_its_control_points(eddyline, data):
    folder = data / "calibration/river-pyorc-geul"
    given = json.loads((folder / "camera.json").read_text())
    points, pixels = (np.array(given["gcps"][name], float) for name in ("dst", "src"))
    np.savetxt("p.csv", np.hstack([points, pixels]), "%.4f", ",", header="x,y,z,column,row")
    options = "--points", "p.csv", "--lens", folder / "camera.json", "--sheet", given["gcps"]["z_0"]
    text = eddyline("calibrate", folder / "video.mp4", *options, "-o", "c.json").stdout
    lens, near = (np.array(given["camera_matrix"]), np.array(given["dist_coeffs"])), points - points.mean(axis=0)
    pose = cv2.solvePnPRefineLM(near, pixels, *lens, *cv2.solvePnP(near, pixels, *lens, flags=cv2.SOLVEPNP_SQPNP)[1:])
    misses = cv2.projectPoints(near, *pose, *lens)[0][:, 0] - pixels
    assert residual(text) == pytest.approx(np.sqrt((misses**2).sum(axis=1).mean()), rel=0.01)
    eddyline(
        "piv", folder / "video.mp4", "--pairing", "consecutive", "--range", 1, "--camera", "c.json", "-o", "run.nc"
    )
    assert dataset().x.min() < points[:, 0].mean() < dataset().x.max()


def test_every_corner_of_the_hand_held_checkerboard(eddyline, data):
    folder = data / "calibration/checkerboard-dice"
    text = eddyline("calibrate", folder, "--target", "checkerboard", "--pitch", 0.025, "-o", "c.json").stdout
    assert f"{13 * 54} in 13 images" in text
    assert residual(text) < 0.2  # OpenCV's own, with a focal length of 532.8 px
    assert json.loads(Path("c.json").read_text())["camera_matrix"][0] == pytest.approx(532.8, rel=0.005)


def test_the_action_cameras_plate(eddyline, data):
    text = eddyline("calibrate", data / "calibration/wide-lens-discorpy", "--pitch", 0.01, "-o", "c.json").stdout
    assert residual(text) < 1.2
    assert int(re.search(r"marks +(\d+)", text)[1]) > 1700


def test_y_runs_up_a_column_of_the_glinting_dots(eddyline, data):
    eddyline("calibrate", data / "calibration/glinting-dots-openptv", "--pitch", 0.01, "-o", "c.json")
    origin, *tips = project("c.json", np.array([[0, 0, 0], [0.01, 0, 0], [0, 0.01, 0]]))
    assert tips - origin == pytest.approx(np.array([[110, 0], [0, -148]]), abs=6)
