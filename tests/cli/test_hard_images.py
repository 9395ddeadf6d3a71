"""What the program tells, and does for a whole run, when the images are poor."""

import json
from pathlib import Path

import cv2
import numpy as np
from fields import dataset, table
from scipy.ndimage import gaussian_filter


def test_one_pair_gets_advice_in_its_summary(eddyline, vortex):
    assert "advice" not in eddyline("piv", *vortex[:2], "-o", "f.csv").stdout
    assert "identical" in eddyline("piv", vortex[0], vortex[0], "-o", "f.csv").stdout
    eddyline("synth", "-o", "far", "--flow", "uniform", "--displacement", 100, "--width", 400, "--height", 300)
    assert "--max-displacement" in eddyline("piv", "far_a.png", "far_b.png", "-o", "f.csv").stdout
    assert "advice" not in eddyline("piv", "far_a.png", "far_b.png", "-o", "f.csv", "--max-displacement", 128).stdout


def test_a_run_learns_its_static_background_from_all_frames(eddyline):
    """Where the channel's flow is slow, the pair alone cannot tell the particles from the background."""
    size = ("--width", 192, "--height", 160)
    eddyline("synth", "-o", "run/p", "--flow", "channel", "--displacement", 8, *size, "--density", 0.03, "--pairs", 9)
    texture = gaussian_filter(np.random.default_rng(1).standard_normal((160, 192)), 1.2)
    for path in Path("run").glob("*.png"):
        frame = 0.6 * cv2.imread(str(path), cv2.IMREAD_GRAYSCALE) + 22 * (3 + texture / texture.std())
        cv2.imwrite(str(path), np.clip(frame, 0, 255).astype(np.uint8))
    truth = cv2.readOpticalFlow("run/p.flo")[2::4, 2::4, 0]
    assert "A static background was subtracted" in eddyline("piv", "run", "-o", "run.nc").stdout
    eddyline("piv", "run", "--range", 5, "-o", "f.csv")
    alone = np.abs(table().u.to_numpy().reshape(truth.shape) - truth)[2:-2, 4:-4].mean()
    in_run = np.abs(dataset().u[4].to_numpy() - truth)[2:-2, 4:-4].mean()
    assert in_run < min(0.15, 0.7 * alone)

    for path in Path("run").glob("*.png"):
        frame = cv2.imread(str(path), cv2.IMREAD_GRAYSCALE).astype(np.float32)
        frame[9, 9] = np.nan if path.name == "p_0002_b.png" else frame[9, 9]
        cv2.imwrite(str(path.with_suffix(".tif")), frame)
    assert "p_0002_b.tif" in eddyline("piv", "run/*.tif", "-o", "run.nc", status=1).stderr
    assert np.abs(dataset().u[4].to_numpy() - truth)[2:-2, 4:-4].mean() < min(0.15, 0.7 * alone)


def test_bench_tells_what_was_tried(eddyline, vortex):
    def effort(*arguments):
        return json.loads(eddyline("bench", *arguments, "--json", "--backend", "cpu", "--seconds", 0.01).stdout)[
            "effort"
        ]

    friendly = effort(*vortex[:2])
    assert (friendly["tiles"], friendly["budget_spent"], friendly["budget_ran_out"]) == (4 * 3, 0, False)
    assert not any(hypothesis["rounds"] for hypothesis in friendly["hypotheses"])
    assert effort(*vortex[:2], "--method", "fft") is None

    eddyline("synth", "-o", "other", "--width", 200, "--height", 160, "--seed", 77)
    unrelated = effort(vortex[0], "other_b.png", "--preset", "fast")
    assert unrelated["budget_ran_out"]
    assert 0 < unrelated["budget_spent"] <= 1
    assert any(hypothesis["tiles_tried"] > hypothesis["tiles_taken"] for hypothesis in unrelated["hypotheses"])
