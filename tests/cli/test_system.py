"""What differs between operating systems: names, bytes on streams, large files, and Ctrl-C."""

import contextlib
import json
import os
import select
import signal
import subprocess
import time
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

import cv2
import numpy as np
import pytest
from fields import dataset, header, table
from workbenches import Workbench

NAME = "Zürich 渦 🌀"
RAW = "live", "-", "--width", "64", "--height", "48", "--when-full", "block", "--port", "0"
SHIFT = 2 * np.cos(np.pi / 6)


def write_frames(folder, film):
    Path(folder).mkdir(parents=True)
    for number, frame in enumerate(film):
        Path(folder, f"é_{number}.png").write_bytes(cv2.imencode(".png", frame)[1])


@pytest.mark.parametrize("depth", [1, 25], ids=["short", "longer than 260"])
def test_any_name_serves_for_frames_and_results(eddyline, film, depth):
    folder = Path(*[NAME] * depth)
    write_frames(folder / "in", film)
    run = folder / f"{NAME}.nc"
    for _ in ("written", "replaced"):
        said = eddyline("piv", folder / "in/é_[0-2].p*", "--pairing", "consecutive", "-o", run).stdout
    assert str(folder / NAME) in said
    np.testing.assert_allclose(dataset(run).u.median(["x", "y"]), [SHIFT] * 2, atol=0.1)
    eddyline("piv", "--config", run, "-o", folder / "again/")
    assert NAME in str(header(folder / "again/field_000002.csv"))
    assert not list(Path().rglob(".*"))


@pytest.mark.windows
def test_a_pattern_ignores_case_in_any_alphabet(eddyline, film):
    write_frames("in", film)
    eddyline("piv", "in/É_[0-2].P*", "--pairing", "consecutive", "-o", "run.nc")
    assert dataset("run.nc").sizes["t"] == 2


@pytest.mark.posix
@pytest.mark.parametrize("name", [r"D:\lab\run", "D:/lab/run", r"\\server\lab\run"])
def test_settings_from_windows_name_the_frames_that_are_not_here(eddyline, film, name):
    write_frames("lab/in", film)
    Path("lab/run.toml").write_text(f"frames = ['{name}']\npairing = 'consecutive'\n")
    assert f" {name}: " in eddyline("piv", "--config", "lab/run.toml", "-o", "run.nc", status=1).stderr
    eddyline("piv", "lab/in", "--config", "lab/run.toml", "-o", "run.nc")


def test_a_video_may_have_any_name(eddyline, film):
    video = cv2.VideoWriter(f"{NAME}.avi", cv2.VideoWriter.fourcc(*"FFV1"), 50, (64, 48), False)
    for frame in film:
        video.write((frame >> 4).astype(np.uint8))
    video.release()
    eddyline("piv", f"{NAME}.avi", "--pairing", "consecutive", "-o", "run.nc")
    eddyline("plot", "run.nc", "-o", f"{NAME}.mp4")
    assert cv2.VideoCapture(f"{NAME}.mp4").get(cv2.CAP_PROP_FRAME_COUNT) == 3


def test_the_workbench_works_in_a_folder_of_any_name_and_stays_there(build, film):
    write_frames(f"{NAME}/{NAME}/in", film)
    write_frames("outside", film)
    with Workbench(build / "bin/eddyline", NAME) as bench:
        for way_out in ("../outside", f"{NAME}/new/../../../outside", Path("outside").resolve()):
            status, reply = bench.send("setup", {"command": "piv", "settings": {"frames": [str(way_out)]}})
            assert (status, b"outside the folder" in reply) == (400, True)
        bench.set_up(frames=f"{NAME}/in", pairing="consecutive", output=f"{NAME}/ü.nc")
        assert bench.finish("run")["status"] == "done"
    np.testing.assert_allclose(dataset(f"{NAME}/{NAME}/ü.nc").u.median(), SHIFT, atol=0.1)
    assert '"in"' in Path(f"{NAME}/{NAME}/ü.toml").read_text()


@pytest.mark.plain_build
def test_frames_beyond_four_gigabytes_are_read(eddyline, film):
    count = (1 << 32) // film[0].nbytes + 10
    stack = np.lib.format.open_memmap("large.npy", "w+", film.dtype, (count, *film[0].shape))  # a sparse file
    stack[-2:] = film[:2]
    stack.flush()
    eddyline("piv", "large.npy", "--pairing", "consecutive", "--range", count - 1, "-o", "run.nc")
    Path("large.npy").unlink()
    np.testing.assert_allclose(dataset().u.median(), SHIFT, atol=0.1)


@pytest.mark.parametrize("through", ["pipe", "file"])
def test_bytes_pass_the_standard_streams_as_they_are(build, film, through):
    frames = (film >> 4).astype(np.uint8)
    frames[:, 0, :4] = list(b"\r\n\x1a\x04")  # the ends of a line and of a text
    Path("frames.raw").write_bytes(frames.tobytes())
    with Path("frames.raw").open("rb") as file:
        source = {"input": frames.tobytes()} if through == "pipe" else {"stdin": file}
        command = [build / "bin/eddyline", *RAW, "--publish", "-"]
        output = subprocess.run(command, capture_output=True, check=True, timeout=90, **source).stdout
    assert b"\r" not in output
    assert len([json.loads(line) for line in output.splitlines()]) == 3


def test_the_echo_of_an_interrupt_is_no_second_one(build, film):
    """`timeout` signals a program, and at once its group."""
    command = [build / "bin/eddyline", *RAW, "--bits", "16", "--publish", "-", "--record", "run.nc"]
    with subprocess.Popen(command, stdin=-1, stdout=-1, stderr=-1) as live:
        live.stdin.write(film[:2].tobytes())
        live.stdin.flush()
        assert live.stdout.readline()
        end = time.monotonic() + 0.02
        while True:
            live.send_signal(signal.SIGINT)
            time.sleep(0.001)
            if time.monotonic() > end:
                break
        assert live.wait(timeout=90) == 0
        assert b"it was stopped" in live.stderr.read()
    assert [path.name for path in Path().iterdir()] == ["run.nc"]


@pytest.mark.parametrize("encoding", ["utf-16", "utf-32", "cp1252"])
def test_text_keeps_its_characters_beyond_latin_1(eddyline, vortex, encoding):
    name = "€ü" if encoding == "cp1252" else NAME
    Path(f"{name}.png").write_bytes(vortex[0].read_bytes())
    Path("b.png").write_bytes(vortex[1].read_bytes())
    Path("job.toml").write_text(f'frames = ["{name}.png", "b.png"]\r\n', encoding=encoding)
    eddyline("piv", "--config", "job.toml", "-o", "f.csv")
    assert len(table()) > 0


@pytest.mark.windows
def test_a_folder_that_is_dropped_on_the_program_opens_in_the_browser(build, film):
    """`start` gives the program a console of its own, as Explorer does. The browser only notes the address."""
    write_frames(NAME, film)
    Path("browser.bat").write_text("@echo %1> %~dp0address\n", newline="\r\n")
    program = next(build.glob("unpacked*/*/eddyline.exe"))
    folder = f"Z:{Path(NAME).resolve()}"
    environment = os.environ | {"BROWSER": f"Z:{Path('browser.bat').resolve()}"}
    desktop = ["xvfb-run", "--auto-servernum", "wine", "explorer", "/desktop=test,640x480"]
    shell = subprocess.Popen([*desktop, "start", "/wait", "/unix", program, folder], env=environment)
    try:
        deadline = time.monotonic() + 30
        while not (Path("address").exists() and Path("address").read_text().endswith("\n")):
            assert time.monotonic() < deadline
            time.sleep(0.05)
        state = json.load(build_opener(ProxyHandler({})).open(Path("address").read_text().strip() + "state"))
        assert state["setup"]["settings"]["frames"] == ["."]
    finally:  # Wine starts it apart from its parent, so it is found by its argument
        for process in Path("/proc").glob("[0-9]*"):
            with contextlib.suppress(OSError):
                if (process / "cmdline").read_bytes().split(b"\0")[1:2] == [folder.encode()]:
                    os.kill(int(process.name), signal.SIGKILL)
        shell.wait(timeout=30)


@pytest.mark.windows
def test_a_frame_waits_while_a_windows_program_has_it_open(build, film):
    Path("in").mkdir()
    cv2.imwrite("in/1.pgm", (film[0] >> 4).astype(np.uint8))
    cv2.imwrite("second.pgm", (film[1] >> 4).astype(np.uint8) | 64)  # as text, it has no end of a line or file
    command = [build / "bin/eddyline", "live", "in", "--port", "0", "--publish", "-"]
    Path("hold.bat").write_text("@type second.pgm\n@set /p line=\n", newline="\r\n")
    writing = ["wine", "cmd", "/c", r"cmd /c hold.bat > in\2.pgm"]
    with subprocess.Popen(writing, stdin=-1) as writer:
        while not Path("in/2.pgm").exists():
            assert writer.poll() is None
            time.sleep(0.05)
        with subprocess.Popen(command, stdout=-1, stderr=-1) as live:
            live.stderr.readline()
            is_early = bool(select.select([live.stdout], [], [], 3)[0])
            writer.communicate(b"go\n")
            is_measured = bool(select.select([live.stdout], [], [], 60)[0])
            live.send_signal(signal.SIGINT)
    assert (is_early, is_measured) == (False, True)
