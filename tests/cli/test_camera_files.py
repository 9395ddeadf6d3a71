"""Other programs' camera files are read as they were meant or refused, and so are tables of surveyed points."""

import json
from pathlib import Path

import cv2
import numpy as np
import pytest
from fields import project, table
from rigs import particles

FIXTURES = Path(__file__).parent / "fixtures"
SIZE = 200, 160
MATRIX = np.array([[150.0, 0, 101], [0, 150, 78], [0, 0, 1]])
POSE = np.array([[3.0], [0.1], [0.05]]), np.array([[0], [0], [0.15]])
PINHOLE, FISHEYE = np.array([-0.15, 0.02, 0.001, 0, 0]), np.array([0.02, -0.005, 0.002, -0.001])
POINTS = np.random.default_rng(0).uniform([-0.07, -0.05, -0.01], [0.07, 0.05, 0.01], (12, 3))
STEP = np.array([0.002, 0.001, 0])


def through(distortion, points):
    model = cv2.fisheye.projectPoints if len(distortion) == 4 else cv2.projectPoints
    return model(points[:, None].copy(), *POSE, MATRIX, distortion)[0][:, 0]


def record(distortion):
    start = np.random.default_rng(1).uniform([-0.14, -0.12, 0], [0.14, 0.12, 0], (3000, 3))
    for name, points in (("a", start), ("b", start + STEP)):
        image = particles(SIZE, through(distortion, points), np.full(len(start), 150))
        cv2.imwrite(f"{name}.png", np.clip(image + 8, 0, 255).astype(np.uint8))


def survey(distortion, points=POINTS, heading="x,y,z,column,row", unit=1):
    rows = np.hstack([points / unit, through(distortion, points)])
    np.savetxt("p.csv", rows, "%.8f", ",", header=heading, comments="")


def stored(name, flags=0, **members):
    file = cv2.FileStorage(name, cv2.FILE_STORAGE_WRITE | flags)
    for key, value in members.items():
        file.write(key, value)
    file.release()
    return name


def written(name, text):
    Path(name).write_text(text if isinstance(text, str) else json.dumps(text, default=np.ndarray.tolist))
    return name


def ros(distortion, model):
    return (
        "image_width: 200\nimage_height: 160\n"
        f"camera_matrix:\n  rows: 3\n  cols: 3\n  data: {MATRIX.ravel().tolist()}\n"
        f"distortion_model: {model}\ndistortion_coefficients:\n  data: {distortion.tolist()}\n"
    )


def dumped(distortion):
    """As PyYAML writes lists of lists."""
    rows = lambda matrix: "".join("- - " + "\n  - ".join(map(str, row)) + "\n" for row in matrix)  # noqa: E731
    return f"camera_matrix:\n{rows(MATRIX)}dist_coeff:\n{rows([distortion])}"


POSED = {"camera_matrix": MATRIX, "dist_coeffs": PINHOLE, "rvec": POSE[0], "tvec": POSE[1]}


@pytest.mark.parametrize(
    ("distortion", "write"),
    [
        (PINHOLE, lambda: written("l.yaml", ros(PINHOLE, "plumb_bob"))),
        (FISHEYE, lambda: written("l.yaml", ros(FISHEYE, "equidistant"))),
        (PINHOLE, lambda: written("l.yaml", dumped(PINHOLE))),
        (PINHOLE, lambda: written("l.json", {"mtx": MATRIX, "dist": [PINHOLE]})),
        (FISHEYE, lambda: stored("l.xml", fisheye_model=1, camera_matrix=MATRIX, distortion_coefficients=FISHEYE)),
        (PINHOLE, lambda: written("l.yaml", ros(PINHOLE, "plumb_bob").replace(": [", ":["))),
        *(
            (PINHOLE, lambda name=name: stored(name, cv2.FILE_STORAGE_BASE64, K=MATRIX, D=np.float32([PINHOLE])))
            for name in ("l.yml", "l.xml", "l.json")
        ),
    ],
    ids=["ROS", "ROS fisheye", "PyYAML", "script", "tutorial's fisheye", "no space", "YAML64", "XML64", "JSON64"],
)
def test_lenses_are_read_as_they_were_meant(eddyline, vortex, distortion, write):
    survey(distortion)
    assert not eddyline("calibrate", vortex[0], "--points", "p.csv", "--lens", write(), "-o", "c.json").stderr
    assert project("c.json", 1.3 * POINTS) == pytest.approx(through(distortion, 1.3 * POINTS), abs=0.001)


@pytest.mark.parametrize(
    ("distortion", "write"),
    [
        (PINHOLE, lambda: stored("c.yml", **POSED | {"rvec": cv2.Rodrigues(POSE[0])[0]})),
        (FISHEYE, lambda: stored("c.json", **POSED | {"dist_coeffs": FISHEYE, "fisheye_model": 1})),
        (FISHEYE, lambda: FIXTURES / "camera-fisheye-v2.json"),
        (FISHEYE, lambda: FIXTURES / "camera-polynomial-v2.json"),
    ],
    ids=["rotation matrix", "fisheye", "stored fisheye", "stored higher terms"],
)
def test_cameras_measure_the_true_displacement(eddyline, distortion, write):
    record(distortion)
    eddyline("piv", "a.png", "b.png", "--camera", write(), "--preset", "fast", "-o", "f.csv")
    field = table().query("flag == 0")
    assert np.hypot(field.u - STEP[0], field.v - STEP[1]).quantile(0.8) < 0.02 * np.linalg.norm(STEP)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (POSED | {"distortion_model": "fov"}, '"fov"'),
        (POSED | {"xi": 0.9}, "omnidirectional"),
        (POSED | {"dist_coeffs": None}, "dist_coeffs"),
        (POSED | {"dist_coeffs": [0.1, 0.1, 0.1]}, "3 numbers"),
        ({"K": MATRIX, "D": [0, 0, 0, 0]}, "may be those of a fisheye"),
        ({"camera_matrix": MATRIX, "radial_distortion": [0.1, 0]}, "radial_distortion"),
        (POSED | {"camera_matrix": MATRIX.T}, "by rows"),
        (POSED | {"rvec": 2 * np.eye(3)}, "no rotation"),
        (POSED | {"rvec": np.ones((3, 3)), "tvec": np.ones((3, 3))}, "--lens"),
        (POSED | {"square_size": 25, "rvec": None, "extrinsic_parameters": np.ones(6)}, "--lens"),
        ("a: " + "[" * 100_000, "nested"),
        ('{"a":' + "[" * 100_000, "nested"),
        ("<a>" * 100_000 + "</a>" * 100_000, "nested"),
        (" " * (17 << 20), "16 MB"),
        ("a: [1\nb: }", "line 2"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_what_would_be_misread_is_refused(refused, vortex, content, cause):
    refused("piv", *vortex[:2], "--camera", written("c.txt", content), "-o", "f.csv", words=["c.txt", cause])


def test_a_poor_camera_says_so_and_passes_that_on(eddyline, vortex):
    survey(PINHOLE)
    options = "calibrate", vortex[0], "--points", "p.csv", "--model", "pinhole"
    eddyline(*options, "-o", "good.json")
    good = json.loads(Path("good.json").read_text())
    assert (good["format_version"], "warning" in good) == (1, False)
    noisy = through(PINHOLE, POINTS) + np.random.default_rng(3).normal(0, 2, (len(POINTS), 2))
    np.savetxt("p.csv", np.hstack([POINTS, noisy]), "%.6f", ",", header="x,y,z,column,row")
    assert "fits its marks poorly" in eddyline(*options, "-o", "poor.json").stderr
    assert "fits its marks poorly" in json.loads(Path("poor.json").read_text())["warning"]
    survey(PINHOLE)
    assert "its lens is from poor.json" in eddyline(*options, "--lens", "poor.json", "-o", "next.json").stderr
    for command in ("piv", "flow", "track"):
        result = eddyline(command, *vortex[:2], "--camera=poor.json", "-o", f"{command}.csv")
        assert "poor.json: the camera may" in result.stderr


def test_a_unit_for_only_some_axes_is_refused(refused, vortex):
    survey(PINHOLE, heading="x (mm),y (mm),z,column,row", unit=0.001)
    refused("calibrate", vortex[0], "--points", "p.csv", "-o", "c.json", words=["p.csv", "has none"])


@pytest.mark.parametrize(
    ("points", "cause"),
    [
        (np.linspace([-0.06, -0.04, 0], [0.06, 0.04, 0.01], 10), "in a line"),
        (np.array([[-0.06, 0, 0], [0, 0, 0], [0.06, 0, 0], [0.01, 0.04, 0]]), "do not determine"),
    ],
)
def test_points_that_determine_no_camera_are_refused(refused, vortex, points, cause):
    survey(PINHOLE, points)
    refused("calibrate", vortex[0], "--points", "p.csv", "-o", "c.json", words=["p.csv", cause])


def test_a_spreadsheets_headings_and_names(eddyline, vortex):
    survey(PINHOLE, heading="X [mm],y / mm,Z (mm),column,row", unit=1e-3)
    names = ["name", '"Peg 1\nleft, by the ""oak"""', '2" pipe', "#3", *"456789abc"]
    lines = [f"{name},{line}" for name, line in zip(names, Path("p.csv").read_text().splitlines(), strict=True)]
    Path("p.csv").write_text("\n".join([*lines, "# Peg 13,1,2,3,4,5"]))
    result = eddyline("calibrate", vortex[0], "--points", "p.csv", "--model", "pinhole", "-o", "c.json")
    assert "12 in 1 image" in result.stdout
    assert "left out: line 15" in result.stderr
    assert project("c.json", POINTS) == pytest.approx(through(PINHOLE, POINTS), abs=0.3)


def test_heights_under_another_name_are_missed_aloud(eddyline, vortex):
    survey(PINHOLE, POINTS * [1, 1, 0], "x,y,level,column,row")
    assert "no column is called z" in eddyline("calibrate", vortex[0], "--points", "p.csv", "-o", "c.json").stderr
