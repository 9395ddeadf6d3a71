"""Dense flow from the command line."""

import json

import cv2
import numpy as np
import pytest
from fields import dataset, header, table

MIDDLEBURY = ("RubberWhale", "Grove2", "Urban2", "Venus")


@pytest.fixture
def card():
    """A textured card that moves 4 px to the right over a still ground."""
    random = np.random.default_rng(1)
    ground, cover = (cv2.GaussianBlur(random.normal(mean, 90, (64, 80)), (0, 0), 1.3) for mean in (90, 160))
    for name, left in (("a.png", 20), ("b.png", 24)):
        frame = ground.copy()
        frame[16:48, left : left + 32] = cover[16:48, :32]
        cv2.imwrite(name, frame.clip(0, 255).astype(np.uint8))
    return "a.png", "b.png"


def test_the_field_its_occlusions_and_its_colours(eddyline, card):
    assert (
        "converged after" in eddyline("flow", *card, "-o", "f.flo", "--occlusions", "o.png", "--plot", "f.png").stdout
    )
    flow = cv2.readOpticalFlow("f.flo")
    assert np.abs(flow[20:44, 24:48] - (4, 0)).mean() < 0.03
    assert np.abs(flow[:10]).mean() < 0.03
    occluded = cv2.imread("o.png", cv2.IMREAD_GRAYSCALE) > 0
    assert occluded[18:46, 52:56].mean() > 0.6
    assert occluded.mean() < 0.06
    plot = cv2.imread("f.png")
    assert plot[540, 650].tolist() == pytest.approx([0, 0, 255], abs=25)  # to the right is red
    assert plot[120, 200].min() > 240  # at rest is white


def test_a_solver_that_runs_out_says_so(eddyline, card):
    result = eddyline("flow", *card, "-o", "f.csv", "--method", "brox", "--max-iterations", 2, "--sweep", "jacobi")
    assert "did not converge" in result.stderr
    assert header().items() >= {"converged": False, "max-iterations": 2, "sweep": "jacobi", "method": "brox"}.items()
    assert header()["energy"] > 0
    assert len(table()) == 80 * 64


def test_a_result_repeats_itself_whatever_the_order_of_options(eddyline, card):
    eddyline("flow", *card, "-o", "f.csv", "--smoothness", 0.2, "--method", "accelerated", "--damping", "nesterov")
    assert header()["smoothness"] == 0.2
    eddyline("flow", "--config", "f.csv", "-o", "again.csv")
    assert table("again.csv").equals(table())


def test_three_frames_are_a_sequence(eddyline, card):
    assert (
        "consecutive: 2 pairs"
        in eddyline("flow", "a.png", "b.png", "a.png", "-o", "run.nc", "--pairing", "consecutive").stdout
    )
    assert dataset().u[:, 30, 36].values == pytest.approx([4, -4], abs=0.1)


@pytest.mark.parametrize(
    ("options", "word"),
    [
        ("--smoothness 0", "smoothness"),
        ("--pyramid-factor 1", "pyramid"),
        ("--tolerance nan", "tolerance"),
        ("--scheme first-order", "does not apply"),
        ("--method div-curl --sweep jacobi", "does not apply"),
        ("--method accelerated --gradient-weight 1", "gradient"),
        ("--occlusions a.png", "overwrite an input"),
    ],
)
def test_nonsensical_options(refused, card, options, word):
    refused("flow", *card, "-o", "f.csv", *options.split(), words=[word], status=2)


def test_compare_gives_the_angular_error(eddyline):
    cv2.writeOpticalFlow("still.flo", np.zeros((4, 4, 2), np.float32))
    cv2.writeOpticalFlow("moving.flo", np.full((4, 4, 2), (0.6, 0.8), np.float32))
    report = json.loads(eddyline("compare", "still.flo", "moving.flo", "--border", 0, "--json").stdout)
    assert (report["mean_px"], report["mean_angle_degrees"]) == pytest.approx((1, 45))


@pytest.fixture
def error(eddyline, data):
    def measure(name, *options, border=0):
        (truth_file,) = data.glob(f"*/{name}.flo")
        eddyline("flow", *sorted(truth_file.parent.glob(f"{name}_[ab].*")), "-o", "f.flo", *options)
        truth = cv2.readOpticalFlow(str(truth_file))
        errors = np.linalg.norm(cv2.readOpticalFlow("f.flo") - truth, axis=2)
        inside = np.s_[border : len(truth) - border, border : truth.shape[1] - border]
        return errors[inside][np.abs(truth[inside]).max(axis=2) < 1e9].mean()

    return measure


@pytest.mark.plain_build
@pytest.mark.parametrize(("method", "bounds"), [("osb", (0.12, 0.18)), ("brox", (0.14, 0.20))])
def test_the_table_of_hoeltgen_and_breuss(error, method, bounds):
    for name, bound in zip(MIDDLEBURY, bounds, strict=False):
        assert error(name, "--method", method) <= bound


@pytest.mark.plain_build
@pytest.mark.parametrize(("method", "bound"), [("robust", 0.22), ("accelerated", 0.70)])
def test_the_mean_over_middlebury(error, method, bound):
    assert np.mean([error(name, "--method", method) for name in MIDDLEBURY]) <= bound


@pytest.mark.plain_build
def test_div_curl_wins_on_turbulence(error):
    errors = [
        error("fluid-carlier-dns", "--anchor", "middle", "--method", m, border=16) for m in ("div-curl", "horn-schunck")
    ]
    assert errors[0] < errors[1] < 0.139
