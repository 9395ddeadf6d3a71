"""`eddyline calibrate`, on targets that OpenCV's camera model has drawn."""

import json
import re
from pathlib import Path

import cv2
import numpy as np
import pandas as pd
import plates
import pytest
from fields import project, table
from rigs import SCALE, Lens, dots, printed

PITCH = 0.003
PLANES = (-0.001, 0, 0.001)
PLATE = "--pitch", PITCH, "--z=-0.001,0,0.001"
INSIDE = np.random.default_rng(1).uniform([-0.01, -0.009, -0.001], [0.01, 0.009, 0.001], (200, 3))


def photograph(lens, pattern, planes=PLANES, edit=lambda image: image, **options):
    Path("in").mkdir(exist_ok=True)
    for k, z in enumerate(planes):
        cv2.imwrite(f"in/{k}.png", edit(lens.photograph(pattern, z, **options)))


def miss(lens, points=INSIDE, shift=0):
    return np.sqrt(np.mean((project("c.json", points) - lens.project(points + shift)) ** 2))


def hidden(image):
    image[30:110, 40:130] = 25
    return cv2.circle(image, (250, 190), 22, 255, -1)


@pytest.mark.parametrize(
    ("lens", "options"),
    [
        (Lens((30, 3, 2)), {}),
        (Lens((-55, 0, 10)), {"edit": lambda image: 255 - image}),
        (Lens((5, 35, -15)), {"edit": hidden}),
        (Lens((25, 0, 0)), {"blur": 2}),
        pytest.param(Lens((20, 5, 40)), {}, marks=pytest.mark.plain_build),
        (Lens((40, 0, 0), k1=-0.6, tilt=8), {}),
    ],
    ids=["light", "dark and oblique", "partly hidden", "blurred", "turned", "Scheimpflug"],
)
def test_a_plate_at_known_positions_gives_the_camera(eddyline, lens, options):
    photograph(lens, dots(PITCH), **options)
    assert not eddyline("calibrate", "in", *PLATE, "-o", "c.json").stderr
    assert miss(lens) < 0.03
    assert cv2.imread("c.marks.png").std() > 10


@pytest.mark.parametrize(("yaw", "roll"), [(0, 1), (35, 1), pytest.param(0, 38, marks=pytest.mark.plain_build)])
def test_the_second_level_is_found_and_measured(eddyline, yaw, roll):
    lens = Lens((yaw, 2, roll), focal=500)
    photograph(lens, dots(PITCH, 8e-4))
    text = eddyline("calibrate", "in", *PLATE, "-o", "c.json").stdout
    assert float(re.search(r"second lies (\S+) mm behind", text)[1]) == pytest.approx(0.8, abs=0.01)
    assert miss(lens) < 0.03


def test_one_image_of_two_levels_gives_depth(eddyline):
    lens = Lens((30, 0, 0))
    photograph(lens, dots(PITCH, 8e-4), [0])
    eddyline("calibrate", "in/0.png", "--pitch", PITCH, "--level-step", 8e-4, "-o", "c.json")
    assert miss(lens) < 0.05


def test_an_unmarked_plate_takes_the_origin_that_is_given(eddyline):
    lens, dot = Lens((35, 0, 0)), np.array([2 * PITCH, -PITCH, 0])
    photograph(lens, dots(PITCH, marked=False))
    assert "no marked origin" in eddyline("calibrate", "in", *PLATE, "-o", "c.json").stderr
    eddyline(
        "calibrate", "in", *PLATE, "--origin", "{},{}".format(*lens.project(dot)[0] + 3), "-o", "c.json", "--overwrite"
    )
    assert miss(lens, INSIDE - dot, dot) < 0.03


def test_a_camera_behind_the_plate_must_be_declared(eddyline):
    lens = Lens((150, 0, 0))
    photograph(lens, dots(PITCH))
    assert "--behind" in eddyline("calibrate", "in", *PLATE, "-o", "c.json", status=2).stderr
    eddyline("calibrate", "in", *PLATE, "--behind", "-o", "c.json")
    assert miss(lens) < 0.03


def test_a_view_that_no_pinhole_explains_gets_a_polynomial(eddyline):
    lens = Lens((30, 0, 0))

    def bend(x, y):
        return x + 1.5 * y**2, y + 2 * x * y + 60 * x**3

    photograph(lens, lambda x, y, slope: dots(PITCH)(*bend(x, y), slope))
    assert "polynomial, cubic" in eddyline("calibrate", "in", *PLATE, "-o", "c.json").stdout
    on_plate = np.column_stack([*bend(*INSIDE.T[:2]), INSIDE[:, 2]])
    assert np.sqrt(np.mean((project("c.json", on_plate) - lens.project(INSIDE)) ** 2)) < 0.05


def test_one_image_gives_one_plane(eddyline):
    lens = Lens((30, 10, 0))
    photograph(lens, dots(PITCH), [0])
    assert "one plane" in eddyline("calibrate", "in/0.png", "--pitch", PITCH, "-o", "c.json").stdout
    assert miss(lens, INSIDE * [1, 1, 0]) < 0.03


def test_rings_are_dots(eddyline):
    def rings(x, y, _slope):
        radius = np.hypot(x / PITCH - np.rint(x / PITCH), y / PITCH - np.rint(y / PITCH))
        return np.clip((0.05 - np.abs(radius - 0.22)) * PITCH / (SCALE / 2) + 0.5, 0, 1)

    lens = Lens((20, 10, 0))
    photograph(lens, rings, [0])
    column, row = lens.project(np.zeros((1, 3)))[0]
    eddyline("calibrate", "in/0.png", "--pitch", PITCH, f"--origin={column},{row}", "-o", "c.json")
    assert miss(lens, INSIDE * [1, 1, 0]) < 0.05


def board(target):
    """Its image with 40 px to a square, and where its origin lies in squares from the middle."""
    if target == "checkerboard":
        return np.kron(np.indices((6, 7)).sum(axis=0) % 2 * 255, np.ones((40, 40))).astype(np.uint8), [-2.5, -2, 0]
    made = cv2.aruco.CharucoBoard((7, 6), 1, 0.6, cv2.aruco.getPredefinedDictionary(cv2.aruco.DICT_4X4_50))
    return made.generateImage((280, 240)), [-3.5, 3, 0]


@pytest.mark.plain_build
@pytest.mark.parametrize("target", ["checkerboard", "charuco"])
def test_free_poses_give_the_lens_and_the_pose_in_the_sheet(eddyline, target):
    image, origin = board(target)
    turns = [(25, 0, 0), (-25, 10, 5), (0, 30, -10), (10, -25, 0), (-20, -20, 15), (20, 20, 3)]
    lenses = [Lens(turn, (640, 512)) for turn in turns]
    Path("in").mkdir()
    for k, lens in enumerate(lenses):
        cv2.imwrite(f"in/{k}.png", lens.photograph(printed(image, 0.006 / 40)))
    eddyline("calibrate", "in", "--target", target, "--pitch", 0.006, "--in-sheet", "in/5.png", "-o", "c.json")
    assert json.loads(Path("c.json").read_text())["camera_matrix"][0] == pytest.approx(900, rel=0.01)
    assert miss(lenses[5], INSIDE - 0.006 * np.array(origin), 0.006 * np.array(origin)) < 0.1


@pytest.mark.plain_build
def test_free_poses_give_a_fisheye(eddyline):
    Path("in").mkdir()
    for k in range(5):
        to_plate = plates.lens(240, 36, 12 + 3 * k, 72 * k, 10 * k, fisheye=True)
        board = plates.paint(to_plate, lambda x, y: plates.squares(x, y) | (abs(x) > 7) | (abs(y) > 5))
        cv2.imwrite(f"in/{k}.png", plates.expose(board))
    eddyline("calibrate", "in", "--target", "checkerboard", "--pitch", 1, "-o", "c.json")
    camera = json.loads(Path("c.json").read_text())
    assert (camera["model"], camera["camera_matrix"][0]) == ("fisheye", pytest.approx(240, rel=0.005))


@pytest.mark.parametrize("given_lens", [False, True])
def test_surveyed_points_far_from_their_origin(eddyline, vortex, given_lens):
    lens, far = Lens((10, 50, 0), (200, 160), 300), np.array([192_000, 313_000, 138])
    near = np.random.default_rng(2).uniform([-0.007, -0.007, -0.002], [0.007, 0.007, 0.002], (24, 3))
    pixels = lens.project(near)
    pixels[5] += 4  # a slip of the hand
    survey = pd.DataFrame(np.hstack([1000 * near + far, pixels]), columns=["X", "Y", "Z", "Column", "Row"])
    survey.to_csv("points.csv", sep=";", decimal=",", index=False, encoding="utf-16")
    lens.save("lens.xml", posed=False)
    options = "--points", "points.csv", "--sheet", 138, *(("--lens", "lens.xml") if given_lens else ())
    assert "1 rejected" in eddyline("calibrate", vortex[0], *options, "-o", "c.json").stdout
    assert project("c.json", 1000 * near + far) == pytest.approx(lens.project(near), abs=0.01)
    eddyline("piv", *vortex[:2], "--camera", "c.json", "-o", "f.csv")
    assert np.ptp(np.diff(table().y.unique())) < 1e-5
    assert "0.0000 px" in eddyline("compare", "f.csv", "f.csv").stdout


@pytest.mark.parametrize(
    ("z", "words"),
    [("0.001,0,-0.001", "wrong order"), ("0,-0.001,0.001", "wrong order"), ("0,0.001", "2 positions for 3 images")],
)
def test_wrong_positions_are_refused(eddyline, z, words):
    photograph(Lens((30, 0, 0)), dots(PITCH))
    assert words in eddyline("calibrate", "in", "--pitch", PITCH, f"--z={z}", "-o", "c.json", status=2).stderr
    assert not Path("c.json").exists()


def test_a_moved_plate_without_its_positions_is_refused(eddyline):
    photograph(Lens((30, 0, 0)), dots(PITCH))
    assert "--z" in eddyline("calibrate", "in", "--pitch", PITCH, "-o", "c.json", status=2).stderr


@pytest.mark.parametrize("target", ["dots", "checkerboard", "charuco"])
def test_a_target_that_is_not_there_leaves_a_picture(eddyline, vortex, target):
    message = eddyline("calibrate", vortex[0], "--target", target, "--pitch", 1, "-o", "c.json", status=1).stderr
    assert all(word in message for word in (vortex[0].name, "was found", "c.marks.png"))
    assert [path.name for path in Path().iterdir()] == ["c.marks.png"]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("x,y,column\n", "no line names"),
        ("x,y,column,row\n0,0,1,1\n1,one,2,2\n", "line 3"),
        ("x,y,column,row\n0,0,1,1\n1,0,9,1\n", "four marks"),
        ("x,y,column,row\n# gone!\n#DIV/0!,0,1,1\n", "line 3"),
        ('x,y,column,row\n0.25,0,1,1\n"1,250",0,1,1\n', '"1,250" is unclear'),
        ("x,y,z (furlong),column,row\n0,0,0,1,1\n", "furlong"),
        ("x,y,x,column,row\n0,0,0,1,1\n", "two columns"),
        ("x,y,column,row\n0,0,1,900\n", "outside the frame"),
    ],
)
def test_bad_points_are_refused(refused, vortex, text, words):
    Path("p.csv").write_text(text)
    refused("calibrate", vortex[0], "--points", "p.csv", "-o", "c.json", words=["p.csv", words])
