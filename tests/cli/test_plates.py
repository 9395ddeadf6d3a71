"""A calibration from one photograph is right, or says that it may not be.

EDDYLINE_DRAWS=FIRST:END runs the property test on those seeds, and with -s prints its counts."""

import json
import os
import re
import subprocess
from collections import Counter
from pathlib import Path

import cv2
import numpy as np
import plates
import pytest
from plates import displacement_errors, dots, expose, lens, paint, squares

CALIBRATE = "calibrate", "plate.png", "--pitch", "1", "-o", "c.json", "--overwrite"


def photograph(to_plate, pattern, **options):
    cv2.imwrite("plate.png", expose(paint(to_plate, pattern), **options))


def worst(to_plate):
    errors = displacement_errors("c.json", to_plate)
    assert np.isfinite(errors).mean() > 0.95
    return np.nanmax(errors)


def outcome(build, seed):
    draw = plates.draw(seed)
    cv2.imwrite("plate.png", draw.image)
    result = subprocess.run(
        [build / "bin/eddyline", *CALIBRATE, "--target", draw.target], capture_output=True, text=True
    )
    assert result.returncode in (0, 1, 2), result.stderr
    if result.returncode or "warning" in json.loads(Path("c.json").read_text()):
        return draw.clean, "refused" if result.returncode else "called poor"
    errors, partial = displacement_errors("c.json", draw.to_plate), "cover too little" in result.stdout
    assert np.nanmax(errors[draw.seen[::8, ::8]] if partial else errors) < 0.01, seed
    return draw.clean, "right among the marks" if partial else "right"


@pytest.mark.plain_build
def test_no_random_plate_is_silently_wrong(build):
    seeds = range(*map(int, os.environ.get("EDDYLINE_DRAWS", "0:9").split(":")))
    counts = Counter(outcome(build, seed) for seed in seeds)
    print(
        *(f"{'clean' if clean else 'troubled'}, {word}: {n}" for (clean, word), n in sorted(counts.items())), sep="\n"
    )
    for kind, least in ((True, 0.98), (False, 0.8)):
        words = [word for clean, word in counts.elements() if clean == kind]
        assert np.mean([word.startswith("right") for word in words]) >= least


@pytest.mark.plain_build
@pytest.mark.parametrize(
    ("to_plate", "pattern", "target"),
    [
        (lens(1500, 30, roll=35), dots(0.15), "dots"),
        (lens(1500, 30, 20, roll=45), dots(0.42), "dots"),
        (lens(2000, 44, 63, towards=25), dots(0.2), "dots"),
        (lens(2000, 44, 63, towards=25), squares, "checkerboard"),
        (lens(600, 11, 10, k1=-0.1), squares, "checkerboard"),
    ],
    ids=["turned", "large dots on its corner", "diagonal shorter than row", "the same of squares", "small squares"],
)
def test_the_lattice_is_the_plates_own(eddyline, to_plate, pattern, target):
    photograph(to_plate, pattern)
    eddyline(*CALIBRATE, "--target", target)
    assert worst(to_plate) < 0.01


@pytest.mark.plain_build
def test_a_fisheye_is_found_from_one_plane_and_knows_no_other(eddyline):
    to_plate = lens(260, 32, 8, fisheye=True)
    photograph(to_plate, dots(0.2))
    eddyline(*CALIBRATE)
    assert json.loads(Path("c.json").read_text()).items() >= {
        ("format_version", 2),
        ("model", "fisheye"),
        ("one_plane", True),
    }
    assert worst(to_plate) < 0.01
    assert "one plane alone" in eddyline(*CALIBRATE[:4], "--lens", "c.json", "-o", "d.json", status=1).stderr


@pytest.mark.plain_build
@pytest.mark.parametrize("upright", [False, True])
def test_a_pipe_is_followed_to_its_last_row_of_dots_and_doubted_beyond(eddyline, upright):
    to_plate = plates.pipe(24, upright)
    photograph(to_plate, dots(0.2))
    assert "cover too little" in eddyline(*CALIBRATE).stdout
    across = to_plate(*np.indices((plates.HEIGHT, plates.WIDTH))[::-1, ::8, ::8])[int(not upright)]
    assert displacement_errors("c.json", to_plate)[abs(across) <= (7 if upright else 5)].max() < 0.01


@pytest.mark.plain_build
def test_a_checkerboard_is_not_taken_for_dots(eddyline):
    """Light spreads, so the dark squares do not touch."""
    board = cv2.dilate(paint(lens(1500, 30, 10, roll=20), squares), np.ones((3, 3)))
    cv2.imwrite("plate.png", expose(board))
    assert "check --target" in eddyline(*CALIBRATE, status=1).stderr


def test_a_hexagonal_plate_is_refused(eddyline):
    def staggered(x, y):
        row = np.rint(y / 0.866)
        return np.hypot(x + row / 2 - np.rint(x + row / 2), y - 0.866 * row) < 0.2

    photograph(lens(1500, 40), staggered)
    assert "hexagonal" in eddyline(*CALIBRATE, status=1).stderr


@pytest.mark.plain_build
def test_a_plate_with_two_pitches_is_called_poor(eddyline):
    photograph(lens(1500, 36), lambda x, y: np.hypot(x - np.rint(x), y - 1.5 * np.rint(y / 1.5)) < 0.2)
    assert "the same along x and y" in eddyline(*CALIBRATE).stderr
    assert "the same along x and y" in json.loads(Path("c.json").read_text())["warning"]


@pytest.mark.plain_build
def test_marks_off_the_lattice_are_reported(eddyline):
    photograph(lens(1500, 30), lambda x, y: np.where(x < 2.5, dots(0.2)(x, y), dots(0.2)(x, y + 0.4) & (x > 3.5)))
    assert re.search(r"\d+ marks like the target's lie off its lattice", eddyline(*CALIBRATE).stderr)


@pytest.mark.plain_build
def test_a_small_board_is_said_to_leave_the_frame_open(eddyline):
    to_plate = lens(500, 24, k1=-0.15)
    photograph(to_plate, lambda x, y: squares(x, y) | (abs(x) > 3) | (abs(y) > 3), noise=5)
    text = eddyline(*CALIBRATE, "--target", "checkerboard").stdout
    assert "25 in 1 image" in text
    assert "cover too little" in text
    assert "warning" not in json.loads(Path("c.json").read_text())


@pytest.mark.plain_build
@pytest.mark.parametrize(("dictionary", "first"), [("4X4_100", 5), ("APRILTAG_16h5", 0), ("APRILTAG_25h9", 3)])
def test_charuco_boards_of_any_numbering(eddyline, dictionary, first):
    markers = cv2.aruco.getPredefinedDictionary(getattr(cv2.aruco, f"DICT_{dictionary}"))
    board = cv2.aruco.CharucoBoard((8, 6), 1, 0.7, markers, np.arange(first, first + 24))
    cv2.imwrite("plate.png", expose(board.generateImage((plates.WIDTH, plates.HEIGHT), marginSize=30) / 255))
    assert "35 in 1 image; 0 rejected" in eddyline(*CALIBRATE, "--target", "charuco").stdout
    assert worst(lens(1000, 50)) < 0.01
