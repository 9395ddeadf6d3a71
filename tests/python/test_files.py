"""Frames, runs and results in files, beside the command line."""

import os
import pickle
import signal
import subprocess
import sys
from pathlib import Path

import cv2
import eddyline as el
import numpy as np
import pytest
import tifffile
from fields import dataset, table


def test_frames_are_read_lazily_and_are_the_callers(film):
    tifffile.imwrite("stack.tif", film, photometric="minisblack")
    frames = el.read_frames(Path("stack.tif"))
    np.testing.assert_array_equal(list(frames), film)
    frames[-1][:] = 0
    np.testing.assert_array_equal(frames[-1], film[-1])
    np.testing.assert_array_equal(list(pickle.loads(pickle.dumps(frames))[::-2]), film[::-2])
    with pytest.raises(IndexError):
        frames[4]
    with pytest.raises(el.Error, match=r"none\.tif"):
        el.read_frames("none.tif")


def test_a_pair_from_files_with_a_background_and_a_mask(eddyline, vortex):
    cv2.imwrite("still.png", np.random.default_rng(1).integers(0, 9, (160, 200), np.uint8))
    cv2.imwrite("mask.png", np.pad(np.ones((40, 40), np.uint8), ((60, 60), (80, 80))))
    eddyline("piv", *vortex[:2], "--background=still.png", "--mask=mask.png", "-o", "f.nc")
    field = el.piv(*vortex[:2], background="still.png", mask=Path("mask.png"))
    np.testing.assert_array_equal(field.u, dataset("f.nc").u[0])


@pytest.mark.parametrize("kind", ["csv", "txt", "vec", "vti", "flo"])
def test_a_saved_field_is_the_command_lines_file(eddyline, vortex, kind):
    eddyline("piv", *vortex[:2], "--scale=1e-3", "--dt=0.5", "--y-axis=up", "--roi=8,4,160,120", "-o", f"cli.{kind}")
    field = el.piv(*vortex[:2], roi=(8, 4, 160, 120))
    field.save(f"ours.{kind}", scale=1e-3, dt=0.5, y_axis="up")

    def body(name):
        return [line for line in Path(name).read_bytes().splitlines() if not line.startswith(b"#")]

    assert body(f"ours.{kind}") == body(f"cli.{kind}")
    with pytest.raises(el.InvalidArgument, match="overwrite"):
        field.save(f"ours.{kind}")


@pytest.mark.parametrize("name", ["f.csv", "f.nc"])
def test_a_field_comes_back_in_pixels(vortex, name):
    field = el.piv(*vortex[:2], report_windows=True)
    field.save(name, scale=2e-4, dt=0.01, y_axis="up")
    back = el.load(name)
    assert back.frame_shape == (160, 200)
    for part in ("x", "y", "u", "v", "flag", "sigma_v", "window_angle"):
        np.testing.assert_allclose(getattr(back, part), getattr(field, part), rtol=1e-3, atol=1e-5)


@pytest.mark.parametrize("output", ["run.nc", "run/"])
def test_a_run_is_the_command_lines(eddyline, recording, output):
    words = "--preset=fast --range=2:5 --background=min --polygon=0,0,30,0,0,30 --derived=q,shear --dt=0.5"
    eddyline("piv", recording, *words.split(), "-o", "cli.nc")
    calls = []
    options = {"range": (2, 5), "background": "min", "polygon": [[(0, 0), (30, 0), (0, 30)]], "derived": ["q", "shear"]}
    summary = el.run(recording, output, preset="fast", dt=0.5, progress=lambda *call: calls.append(call), **options)
    assert (summary.pairs, summary.skipped_pairs, calls[-1][1:]) == (4, 0, (4, 4))
    assert summary.facts["measured"].startswith("4 of 4 pairs")
    fields, theirs = el.load(output), dataset("cli.nc")
    np.testing.assert_allclose([2 * field.u for field in fields], theirs.u, rtol=1e-6)
    np.testing.assert_allclose(2 * fields.mean.v, theirs.v_mean, rtol=1e-6)
    el.run(output="again.nc", config="cli.nc")
    assert dataset("again.nc").identical(theirs)


@pytest.mark.parametrize("command", ["piv", "flow", "track"])
def test_a_run_takes_every_option_of_the_command_line(eddyline, command):
    from eddyline import _io

    lines = eddyline(command, "--help").stdout.splitlines()
    options = {line.split()[0].split("--")[1].replace("-", "_") for line in lines if line.startswith("  -")}
    assert options - {"help", "config", "unset"} == set(_io.settings(command)) - {"frames"}


def test_flow_runs_too(eddyline, vortex):
    eddyline("flow", *vortex[:2], "--method=horn-schunck", "--tiles=2x2", "-o", "cli.csv")
    el.run(output="ours.csv", command="flow", config="cli.csv")
    assert table("ours.csv").equals(table("cli.csv"))


def test_ctrl_c_stops_a_run_that_can_then_be_resumed(recording, request):
    # A shell starts a background job with SIGINT ignored, and Python then installs no handler for it.
    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, earlier))
    frames = sorted(recording.glob("p_*.png")) * 20

    def interrupt(task, done, pairs):
        if done == 2:
            os.kill(os.getpid(), signal.SIGINT)

    with pytest.raises(KeyboardInterrupt):
        el.run(frames, "run.nc", pairing="pairs", progress=interrupt)
    assert 2 <= dataset().done.sum() < 120
    el.run(frames, "run.nc", pairing="pairs", resume=True)
    assert dataset().done.all()


@pytest.mark.parametrize(
    ("options", "words"),
    [({"scale": -1}, "scale: -1"), ({"windows": [32]}, "needs the method fft"), ({"colour": 1}, "no setting 'colour'")],
)
def test_wrong_options_are_named(recording, options, words):
    with pytest.raises(el.InvalidArgument, match=words):
        el.run(recording, "run.nc", **options)
    assert not list(Path().iterdir())


def test_a_video_leaves_other_packages_their_own_libraries(vortex):
    subprocess.run(["ffmpeg", "-v", "error", "-i", vortex[0], "f.mkv"], check=True)
    code = "import eddyline; eddyline.read_frames('f.mkv'); import netCDF4; netCDF4.Dataset('f.nc', 'w').close()"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_without_the_file_libraries_arrays_work_and_files_say_why_not():
    code = """
import sys; sys.modules["eddyline._io"] = None
import eddyline, numpy
a = numpy.random.default_rng(1).random((64, 64))
print(eddyline.piv(a, a, derived="vorticity").vorticity.shape)
eddyline.read_frames("a.tif")
"""
    result = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert result.stdout == "(16, 16)\n"
    assert "cannot read or write files" in result.stderr
