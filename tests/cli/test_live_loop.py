"""eddyline live in a control loop: probes, published lines, events, preparation, and the help in setting up."""

import contextlib
import fcntl
import functools
import http.client
import json
import os
import re
import select
import socket
import subprocess
import sys
import time
from pathlib import Path
from urllib.parse import urlsplit

import cv2
import numpy as np
import pairs
import pytest
from breaks import is_windows
from fields import dataset, table
from playwright.sync_api import expect
from workbenches import browser

SAMPLES = Path(__file__).parents[2] / "samples"
QUANTITIES = ["u", "v", "sigma_u", "sigma_v", "vorticity", "valid"]
TURN = 0.02  # radians a frame


def sliding(steps, side=64, seed=0):
    """Frames whose particles move to the right by these whole numbers of pixels."""
    random = np.random.default_rng(seed)
    sheet = 600 * cv2.GaussianBlur((random.random((side, 509)) < 0.04).astype(np.float32), (0, 0), 0.7)
    frames = np.array([np.roll(sheet, shift, 1)[:, :side] for shift in np.cumsum([0, *steps])])
    return (frames + random.normal(10, 2, frames.shape)).clip(0, 255).astype(np.uint8)


@functools.cache
def photographed(flow, **scene):
    return np.array(pairs.photographed(pairs.Scene(flow, **scene), np.random.default_rng(0)))


def turning_stream(z):
    """With y down, so it turns clockwise as it is seen."""
    return 2 - 1j + 1j * TURN * z


def command_for(build, frames, *options):
    size = "--width", frames.shape[2], "--height", frames.shape[1]
    return [str(word) for word in (build / "bin/eddyline", "live", "-", *size, "--port", 0, *options)]


@pytest.fixture
def published(build):
    """Measure every pair of the frames, and return the lines."""

    def run(frames, *options):
        command = command_for(build, frames, "--when-full", "block", "--publish", "-", *options)
        result = subprocess.run(command, input=frames.tobytes(), capture_output=True, timeout=120)
        assert result.returncode == 0, result.stderr
        return [json.loads(line) for line in result.stdout.splitlines()]

    return run


class Watched:
    """A session that is fed by hand, and asked as its page asks."""

    def __init__(self, process, messages):
        self.process = process
        self.url = messages.readline().split()[1].decode()

    def feed(self, frames):
        self.process.stdin.write(frames.tobytes())
        self.process.stdin.flush()

    def ask(self, route):
        with contextlib.closing(http.client.HTTPConnection("127.0.0.1", urlsplit(self.url).port, timeout=60)) as line:
            line.request("GET", "/" + route)
            return json.loads(line.getresponse().read())

    def wait_for(self, fields):
        deadline = time.monotonic() + 90
        while self.ask("state")["fields"] < fields:
            assert time.monotonic() < deadline
            time.sleep(0.01)


@contextlib.contextmanager
def watched(build, frames, *options):
    with subprocess.Popen(command_for(build, frames, "--when-full", "block", *options), stdin=-1, stdout=-1) as process:
        try:
            session = Watched(process, process.stdout)
            session.feed(frames)
            session.wait_for(len(frames) - 1)
            yield session
        finally:
            process.kill()


def probe_options(places):
    return [word for place in places for word in ("--probe", ",".join(map(str, place)))]


@pytest.mark.parametrize(("scale", "dt", "y_axis"), [(1, 1, "down"), (2e-4, 5e-3, "up")])
def test_probes_read_a_turning_stream_in_the_units_and_axes_of_the_result(published, scale, dt, y_axis):
    frames = photographed(turning_stream, through=0)[:, 128:384, 128:384]
    random, sign = np.random.default_rng(1), 1 if y_axis == "down" else -1
    at = random.uniform(50, 200, (8, 2)) @ [1, 1j]
    radii = [0, 0, 2, 4, 5.5, 9, 20, 40]
    places = scale * np.column_stack([at.real, at.imag if y_axis == "down" else 255 - at.imag, radii])
    units = ("--scale", scale, "--dt", dt) if scale != 1 else ()
    (line,) = published(frames, *probe_options(places), *units, "--y-axis", y_axis, "--record", "run.nc")
    truths = turning_stream(at - (127.5 + 127.5j))
    for probe, place, truth in zip(line["probes"], places, truths, strict=True):
        assert [probe["x"], probe["y"]] == pytest.approx(place[:2])
        error = (probe["u"] + 1j * sign * probe["v"]) * dt / scale - truth
        assert abs(error) < 0.03
        assert probe["vorticity"] * dt == pytest.approx(2 * TURN * sign, rel=0.1)
        assert 0 < probe["sigma_u"] * dt / scale < 0.03
        assert probe["valid"] == 1
    run = dataset()
    assert "window_major" not in run
    stored = run.isel(t=0).interp(x=places[0, 0], y=places[0, 1])
    for name in QUANTITIES[:4]:
        assert line["probes"][0][name] == pytest.approx(float(stored[name]), rel=1e-5)


@pytest.mark.plain_build
@pytest.mark.parametrize("method", ["--preset fast", "--preset balanced", "--fixed-windows --radius 6"])
@pytest.mark.parametrize("radius", [0, 12, 48])
def test_the_uncertainty_of_a_probe_covers_its_error(published, noisy_pairs, method, radius):
    places = [(x, y, radius) for x in range(64, 512, 128) for y in range(64, 512, 128)]
    lines = published(noisy_pairs, "--pairing", "pairs", *method.split(), *probe_options(places))
    scores = [
        abs(probe[name] - truth) / probe["sigma_" + name]
        for line in lines
        for probe in line["probes"]
        for name, truth in (("u", 2.3 * np.cos(np.pi / 6)), ("v", 2.3 * np.sin(np.pi / 6)))
    ]
    # Of 192 normal errors, 68% lie within one sigma, give or take 3.4%. The presets' own sigmas err on the high side.
    assert np.mean(np.less(scores, 1)) > 0.58
    assert np.mean(np.less(scores, 0.25)) < 0.45


@pytest.fixture(scope="module")
def noisy_pairs(eddyline, tmp_path_factory):
    folder = tmp_path_factory.mktemp("noisy")
    scene = "--flow uniform --displacement 2.3 --width 512 --height 512 --noise 0.03 --pairs 6"
    eddyline("synth", "-o", folder / "p", *scene.split())
    return np.array([cv2.imread(str(path), cv2.IMREAD_GRAYSCALE) for path in sorted(folder.glob("*.png"))])


def test_a_line_has_the_fixed_keys_and_null_for_what_was_not_measured(published):
    frames = sliding([2] * 3)
    lines = published(frames, *probe_options([(16, 32), (52, 32, 4)]), "--polygon", "40,0,64,0,64,64,40,64")
    assert [line["frame"] for line in lines] == [0, 1, 2]
    assert (np.diff([line["time"] for line in lines]) > 0).all()
    for line in lines:
        assert list(line) == ["frame", "time", "latency", "valid", "probes"]
        assert line["latency"] > 0
        assert line["valid"] > 0.9
        seen, masked = line["probes"]
        assert list(seen) == ["x", "y", *QUANTITIES]
        assert seen["u"] == pytest.approx(2, abs=0.05)
        assert masked == {"x": 52, "y": 32, **dict.fromkeys(QUANTITIES), "valid": 0}


def test_udp_gets_a_datagram_for_each_field_and_needs_no_reader(eddyline, build):
    frames = sliding([2] * 5)
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as reader:
        reader.bind(("127.0.0.1", 0))
        reader.settimeout(60)
        address = f"udp://127.0.0.1:{reader.getsockname()[1]}"
        command = command_for(build, frames, "--when-full", "block", "--probe", "32,32", "--publish", address)
        assert b"{" not in subprocess.run(command, input=frames.tobytes(), capture_output=True, check=True).stdout
        lines = [json.loads(reader.recv(4096)) for _ in range(5)]
        assert [(line["frame"], round(line["probes"][0]["u"])) for line in lines] == [(k, 2) for k in range(5)]
        reader.connect(reader.getsockname())  # the port stays ours, and now refuses all others
        assert b"5 fields" in subprocess.run(command, input=frames.tobytes(), capture_output=True, check=True).stdout


def test_a_reader_that_stalls_or_leaves_holds_nothing_up_and_sees_its_gap(build):
    frames = sliding([2] * 60)
    source, sink = os.pipe()
    fcntl.fcntl(sink, fcntl.F_SETPIPE_SZ, 4096)
    probes = ["--probe", "32,32"] * 16  # 50 such lines also fill the queue that Windows has before its pipe
    command = command_for(build, frames, "--when-full", "block", *probes, "--publish", "-")
    with subprocess.Popen(command, stdin=-1, stdout=sink, stderr=-1) as process, os.fdopen(source, "rb", 0) as lines:
        os.close(sink)
        session = Watched(process, process.stderr)
        session.feed(frames[:51])
        session.wait_for(50)
        waiting = iter(lambda: lines.read(4096) if select.select([lines], [], [], 1)[0] else b"", b"")
        early = [json.loads(line) for line in b"".join(waiting).splitlines()]
        assert 0 < len(early) < 50
        session.feed(frames[51:52])
        late = json.loads(lines.read(4096))
        assert (late["frame"], late["missed"]) == (50, 50 - len(early))
        lines.close()
        session.feed(frames[52:])
        process.stdin.close()
        text = process.stderr.read().decode()
    assert process.returncode == 0
    assert "60 fields" in text
    left_out, unread = int(re.search(r"(\d+) lines were left out", text)[1]), 60 - len(early) - 1
    # On Windows, a line may enter the queue before a failed write has shown that the reader has left.
    assert 50 - len(early) < left_out <= unread if is_windows() else left_out == unread


def test_every_dropped_pair_shows_in_the_next_line(build):
    frames = sliding([2] * 100, 128)
    command = command_for(build, frames, "--preset", "accurate", "--capacity", 1, "--publish", "-")
    result = subprocess.run(command, input=frames.tobytes(), capture_output=True, check=True)
    lines = [json.loads(line) for line in result.stdout.splitlines()]
    missed = [line.get("missed", 0) for line in lines]
    assert missed == list(np.diff([-1, *(line["frame"] for line in lines)]) - 1)
    assert sum(missed) > 0
    assert f"{len(lines)} fields; {100 - len(lines)} pairs dropped".encode() in result.stderr


@pytest.mark.parametrize("seed", range(4))
def test_an_event_is_kept_each_time_that_the_condition_becomes_true(published, seed):
    random = np.random.default_rng(seed)
    steps = np.repeat(random.choice([-3, -1, 1, 3], 12), random.integers(1, 6, 12))
    before, after = random.integers(0, 5, 2)
    condition, holds = [
        ("u1>2", steps > 2),
        ("u2 < -0.5", steps < -0.5),
        ("speed1>2", abs(steps) > 2),
        ("speed2<2", abs(steps) < 2),
    ][seed]
    expected, busy_until = {}, -1
    for k in np.flatnonzero(holds & ~np.append(False, holds[:-1])):
        if k > busy_until:
            expected[k + 1] = list(range(max(k - before, 0) + 1, min(k + after + 1, len(steps)) + 1))
            busy_until = k + after
    probes = probe_options([(32, 32), (30, 30, 10)])
    published(sliding(steps), *probes, "--trigger", condition, "--before", before, "--after", after, "-o", "kept")
    events = [dataset(path) for path in Path("kept").iterdir()]
    assert len(events) == len(expected) > 0
    assert {int(event.trigger_pair): list(event.t) for event in events} == expected
    for event in events:
        assert event.trigger == condition
        np.testing.assert_allclose(event.u.median(["x", "y"]), steps[event.t - 1], atol=0.1)


def test_an_event_is_an_ordinary_result_with_its_frames(eddyline, published):
    frames = sliding([1] * 10 + [3] * 10)
    around = "--before", 3, "--after", 4, "--record-frames"
    published(frames, "--probe", "32,32", "--trigger", "u1>2", *around, "-o", "kept")
    (path,) = Path("kept").glob("*.nc")
    event = dataset(path)
    assert list(event.t) == list(range(8, 16))
    measured = event.u.where(event.flag == 0)
    np.testing.assert_allclose(event.u_mean, measured.mean("t"), atol=1e-5)
    np.testing.assert_allclose(event.uu, measured.var("t"), atol=1e-5)
    eddyline("plot", path, "-o", "f.csv")
    assert table().u.median() == pytest.approx((3 * 1 + 5 * 3) / 8, abs=0.05)
    kept = sorted(path.with_suffix(".frames").iterdir())
    np.testing.assert_array_equal([cv2.imread(str(file), cv2.IMREAD_UNCHANGED) for file in kept], frames[7:16])
    eddyline("piv", path.with_suffix(".frames"), "--config", path, "-o", "run.nc")
    np.testing.assert_allclose(dataset().u_mean, event.u_mean, atol=0.05)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--probe 1", "X,Y"),
        ("--probe 1,2,-3", "-3"),
        ("--probe 9000,10", "outside the field"),
        ("--trigger v1", "not a condition"),
        ("--probe 50,50 --trigger v2>1", "--probe"),
        ("--before -1", "--before"),
        ("--publish tcp://127.0.0.1:1", "udp://HOST:PORT"),
    ],
)
def test_wrong_calls(eddyline, options, words):
    assert words in eddyline("live", "demo", "--port", 0, *options.split(), status=2, timeout=60).stderr


@pytest.mark.parametrize(
    "options",
    [
        "--background wall.png --mask mask.png",
        "--background wall.png --background-b other.png --mask mask.png --invert-mask --roi 21,10,64,70",
        "--camera camera.json --background wall.png --mask mask.png",
        "--camera camera.json --roi 21,10,64,70 --dt 0.01",
    ],
)
def test_frames_are_prepared_as_piv_prepares_them(eddyline, published, options):
    random = np.random.default_rng(0)
    walls = random.integers(0, 60, (2, 96, 96), np.uint8)
    frames = sliding([2] * 3, 96) // 2 + walls[0]
    cv2.imwrite("wall.png", walls[0])
    cv2.imwrite("other.png", walls[0] + walls[1] // 8)
    cv2.imwrite("mask.png", cv2.circle(np.zeros((96, 96), np.uint8), (40, 50), 25, 255, -1))
    camera = json.loads((Path(__file__).parent / "fixtures/camera-pinhole-v1.json").read_text())
    lens = {"camera_matrix": [400, 0, 48, 0, 400, 48, 0, 0, 1], "rvec": [3, 0.1, 0.2], "tvec": [0, 0, 0.5]}
    Path("camera.json").write_text(json.dumps(camera | lens | {"image_width": 96, "image_height": 96}))
    np.save("film.npy", frames)
    eddyline("piv", "film.npy", "--pairing", "pairs", "--preset", "fast", *options.split(), "-o", "run.nc")
    run = dataset()
    node = run.isel(t=0).stack(node=["y", "x"]).where(lambda all: all.flag == 0, drop=True).isel(node=100)
    place = f"--probe={float(node.x)},{float(node.y)}"
    lines = published(frames, "--pairing", "pairs", *options.split(), place, "--record", "live.nc")
    for name in ("u", "v", "flag", "u_mean"):
        assert dataset("live.nc")[name].equals(run[name])
    assert [lines[0]["probes"][0][name] for name in "uv"] == pytest.approx([float(node.u), float(node.v)], rel=1e-5)


@pytest.mark.parametrize(("kind", "pairing"), [("min", "consecutive"), ("mean", "pairs")])
def test_a_running_background_uncovers_the_flow(published, kind, pairing):
    wall = sliding([], seed=1)[0] // 4 * 3
    frames = sliding([5] * 39) // 4 + wall
    options = "--pairing", pairing, "--method", "fft", "--windows", 32, "--probe", "32,32,16"
    assert abs(published(frames, *options)[-1]["probes"][0]["u"]) < 0.5
    for line in published(frames, *options, "--background", kind)[-8:]:
        assert line["probes"][0]["u"] == pytest.approx(5, abs=0.1)


def test_shake_is_removed_once_the_first_frames_have_shown_the_static_scene(published):
    random = np.random.default_rng(0)
    scene = sliding([3] * 19, 144)
    scene[:, 72:] = sliding([], 144, seed=1)[0, 72:]
    frames = np.array(
        [frame[y : y + 128, x : x + 128] for frame, (x, y) in zip(scene, random.integers(6, 10, (20, 2)), strict=True)]
    )
    lines = published(frames, "--stabilise", "--probe", "64,28,16")
    assert [line["frame"] for line in lines] == list(range(11, 19))
    np.testing.assert_allclose([[line["probes"][0][name] for name in "uv"] for line in lines], [[3, 0]] * 8, atol=0.1)


@pytest.mark.parametrize(("diameter", "density"), [(1.4, 0.01), (2.5, 0.004), (3, 0.012), (7, 0.002)])
def test_the_seeding_is_that_of_the_frames(build, diameter, density):
    frames = photographed(lambda z: 3 + 4j + 0 * z, diameter=diameter, density=density, noise=3).copy()
    frames[:, :16] = 255
    with watched(build, frames) as session:
        seeding = session.ask("seeding")
    assert seeding["diameter"] == pytest.approx(diameter, rel=0.1)
    assert seeding["density"] == pytest.approx(32 * 32 * density, rel=0.25)
    assert seeding["saturated"] == pytest.approx(16 / 512, rel=0.15)


def test_the_displacement_is_that_of_the_fastest_hundredth(build):
    with watched(build, photographed(turning_stream, through=0)) as session:
        displacement = session.ask("seeding")["displacement"]
    y, x = np.indices((512, 512)) - 255.5
    assert displacement == pytest.approx(np.quantile(abs(turning_stream(x + 1j * y)), 0.99), abs=0.2)


def test_noise_is_not_taken_for_particles(build):
    with watched(build, np.random.default_rng(0).normal(30, 4, (2, 128, 128)).astype(np.uint8)) as session:
        seeding = session.ask("seeding")
    assert (seeding["density"], seeding["diameter"]) == (None, None)


def test_plot_takes_a_recording_as_a_run(eddyline, published):
    steps = np.tile([1, 1, 3, 3], 80)  # more than plot reads at once
    published(sliding(steps, 32), "--record", "run.nc", "--dt", 0.01)
    eddyline("plot", "run.nc", "-o", "f.csv")
    assert table().u.median() == pytest.approx(200, abs=5)
    eddyline("plot", "run.nc", "--point", "16,16", "-o", "series.csv")
    np.testing.assert_allclose(table("series.csv").u, 100 * steps, atol=20)
    facts = eddyline("plot", "run.nc", "--point", "16,16", "--spectrum", "-o", "spectrum.csv").stdout
    assert float(facts.split("peak")[1].split()[0]) == pytest.approx(25, abs=1)
    eddyline("convert", "run.nc", "-o", "copy.nc")
    eddyline("plot", "copy.nc", "--point", "16,16", "-o", "copy.csv")
    np.testing.assert_allclose(np.diff(table("copy.csv").time), 0.01)


@pytest.mark.posix  # Wine accepts the request, but reserves nothing
def test_a_recording_holds_room_on_the_disk_for_its_own_end(build):
    """So another program that fills the disk cannot destroy it."""
    Path("trial").touch()
    if subprocess.run(["fallocate", "--keep-size", "--length", "4096", "trial"]).returncode != 0:
        pytest.skip("this file system reserves no room")
    with watched(build, sliding([2] * 5), "--record", "run.nc") as session:
        held = Path("run.nc").stat().st_blocks * 512
        session.process.communicate()
    closed = Path("run.nc").stat()
    assert held > closed.st_size + (1 << 20) > closed.st_blocks * 512


def test_the_sample_controllers_follow_the_published_lines(build, published):
    frames = sliding([1] * 4 + [3] * 4)
    frames[6] = 10  # nothing is measured in two pairs
    lines = published(frames, "--probe", "32,32,8", "--probe", "10,10")
    text = "".join(json.dumps(line | {"time": 0.1 * line["frame"]}) + "\n" for line in lines)
    errors = np.array([1, 1, 1, 1, -1, 0, 0, -1])
    expected = 0.5 * errors + 2 * 0.1 * (np.cumsum(errors) - 1)
    expected[5:7] = expected[4]
    python = [sys.executable, SAMPLES / "controller.py", "2"]
    for command in (python, [build / "bin/controller_c", "2"]):
        output = subprocess.run(command, input=text, capture_output=True, text=True, check=True).stdout
        np.testing.assert_allclose(np.loadtxt(output.splitlines()), np.c_[range(8), expected], atol=0.05)
    with subprocess.Popen([*python, "0"], stdout=-1, stderr=-1, text=True) as controller:
        try:
            address = "udp://127.0.0.1:" + controller.stderr.readline().split()[-1]
            command = command_for(build, frames, "--probe", "32,32", "--publish", address)
            subprocess.run(command, input=frames[:2].tobytes(), capture_output=True, check=True)
            assert [float(word) for word in controller.stdout.readline().split()] == pytest.approx([0, 0.5], abs=0.05)
        finally:
            controller.kill()


@pytest.mark.plain_build
def test_the_page_places_probes_and_shows_their_charts_the_mean_and_the_seeding(build):
    frames = sliding([1] * 6 + [3] * 6, 192)
    options = "--y-axis", "up", "--before", 2, "--after", 1, "-o", "kept"
    with watched(build, frames[:7], *options) as session, browser() as chromium:
        page = chromium.new_page()
        expect.set_options(timeout=60_000)
        faults = []
        page.on("pageerror", lambda error: faults.append(error))
        page.on("console", lambda message: faults.append(message.text))
        page.goto(session.url)
        expect(page.locator("#seeding-displacement")).to_have_text("1.0")
        assert float(page.inner_text("#seeding-diameter")) == pytest.approx(2.8, abs=0.5)

        page.click("#add-probe")
        page.mouse.move(400, 250)
        expect(page.locator("#at-flag")).to_have_text("measured")
        under = [float(page.inner_text(f"#at-{axis}").split()[0]) for axis in "xy"]
        page.mouse.click(400, 250)
        expect(page.locator("#charts figure")).to_have_count(1)
        assert session.ask("state")["probes"][0][:2] == pytest.approx(under, abs=2.1)
        page.click("#event")
        expect(page.locator("#event-file")).to_contain_text("Keeping")
        session.feed(frames[7:])
        expect(page.locator("#event-file")).to_contain_text("Kept")
        expect(page.locator("#averaged")).to_contain_text("12 fields")
        expect(page.locator("#charts figcaption")).to_contain_text("100% valid")
        assert session.ask("charts")[0]["u"] == pytest.approx([3] * 6, abs=0.1)

        def shows_u(value):
            page.mouse.move(400, 250)
            page.wait_for_function(
                f"() => Math.abs(parseFloat(document.querySelector('#at-u').textContent) - {value}) < 0.1"
            )

        shows_u(3)
        page.click("#mean")
        shows_u(2)
        page.click("#clear-probes")
        expect(page.locator("#charts figure")).to_have_count(0)
        assert faults == []
    (file,) = Path("kept").iterdir()
    assert (list(dataset(file).t), dataset(file).trigger) == ([4, 5, 6, 7], "button")
