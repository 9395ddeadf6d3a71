"""The latency of `eddyline live` from a frame's last byte to its line in this process, and a long run's memory."""

import argparse
import contextlib
import http.client
import json
import multiprocessing
import os
import re
import select
import subprocess
import tempfile
import threading
import time
from collections.abc import Iterator
from pathlib import Path

import cv2
import numpy as np
from programs import ROOT, Array, grey, our_time, print_hardware, print_head, print_row

REGION = 256  # px
SMALL = 64  # px, of the long run's frames
AFTER_TURN = 3  # pairs that a turn of the film delays
TIMED_PAIRS = 5  # spread over the sequence, for the engine's own time


def poll_as_the_page_does(port: int) -> None:
    """The field every 50 ms, the state and the charts every 250 ms, and the seeding every 500 ms."""
    os.nice(19)  # a browser is on another machine, or has a core of its own
    start = time.monotonic()
    for tick in range(1 << 60):
        time.sleep(max(start + tick / 20 - time.monotonic(), 0))
        for route, period in (("frame", 1), ("state", 5), ("charts", 5), ("seeding", 10)):
            if tick % period == 0:
                with contextlib.closing(http.client.HTTPConnection("127.0.0.1", port)) as connection:
                    connection.request("GET", f"/{route}")
                    connection.getresponse().read()


class Live:
    """The program with one probe, fed through a pipe, and with its page polled."""

    def __init__(self, shape: tuple[int, ...], *options: object) -> None:
        height, width = shape
        fixed = f"live - --width {width} --height {height} --backend cpu --port 0 --publish -"
        words = ROOT / "build/bin/eddyline", *fixed.split(), "--probe", f"{width / 2},{height / 2}", *options
        self.process = subprocess.Popen([str(word) for word in words], stdin=-1, stdout=-1, stderr=-1, bufsize=0)
        pipes = self.process.stdin, self.process.stdout, self.process.stderr
        self.frames, self.lines, self.messages = filter(None, pipes)
        port = int(self.messages.readline().split(b":")[-1].strip(b"/\n"))
        self.page = multiprocessing.get_context("forkserver").Process(target=poll_as_the_page_does, args=(port,))
        self.page.start()

    def megabytes(self) -> float:
        return int(Path(f"/proc/{self.process.pid}/status").read_text().split("VmHWM:")[1].split()[0]) / 1000

    def end(self) -> list[int]:
        """Return the fields that were measured, the pairs that were dropped, and the frames that were lost."""
        self.page.terminate()
        self.page.join()
        self.frames.close()
        text = self.messages.read().decode()
        counts = re.search(r"(\d+) fields; (\d+) pairs dropped, (\d+) frames lost", text)
        if self.process.wait() != 0 or not counts:
            raise RuntimeError(text)
        return [int(count) for count in counts.groups()]


def to_and_fro(film: list[Array], count: int) -> Iterator[memoryview]:
    cycle = [memoryview(frame.tobytes()) for frame in film + film[-2:0:-1]]
    return (cycle[k % len(cycle)] for k in range(count))


def played(film: list[Array], count: int, interval: float, *options: object) -> tuple[float, list[float]]:
    """Return the fields per second, and each line's latency in ms. A pair without a line has an infinite one."""
    sent: list[float] = []
    received: list[tuple[float, bytes]] = []
    with tempfile.TemporaryDirectory() as folder:
        live = Live(film[0].shape, "--record", f"{folder}/run.nc", *options)

        def listen(until: float) -> None:
            while select.select([live.lines], [], [], max(until - time.perf_counter(), 0))[0]:
                text = live.lines.read(1 << 16)
                if not text:
                    raise RuntimeError(live.messages.read().decode())
                received.append((time.perf_counter(), text))

        for frame in to_and_fro(film, count):
            due = time.perf_counter() + (interval if sent else 1)  # the first frame sets the engine up
            live.frames.write(frame[:-1])
            sent.append(time.perf_counter())
            live.frames.write(frame[-1:])
            listen(due)
        listen(time.perf_counter() + 1)
        live.end()
    came = {json.loads(line)["frame"] + 1: at for at, text in received for line in text.splitlines()}
    return len(came) / (received[-1][0] - sent[1]), [1000 * (came.get(k, np.inf) - sent[k]) for k in range(1, count)]


def engine_time(film: list[Array]) -> float:
    times = []
    with tempfile.TemporaryDirectory() as folder:
        files = [Path(folder, name) for name in ("a.pgm", "b.pgm")]
        for k in np.linspace(0, len(film) - 2, TIMED_PAIRS).astype(int):
            for file, frame in zip(files, film[k:], strict=False):
                cv2.imwrite(str(file), frame)
            times.append(our_time(["--preset", "fast"], *files))
    return float(np.median(times))


def print_latency(film: list[Array], size: tuple[int, ...], count: int, rounds: int) -> None:
    """Of a region of that size in the middle of the frames."""
    height, width = size
    top, left = (np.subtract(film[0].shape, size) // 2).tolist()
    region = "--roi", f"{left},{top},{width},{height}"
    rows = []
    for _ in range(rounds):
        engine = engine_time([frame[top : top + height, left : left + width] for frame in film])
        rate = played(film, count, 0, *region, "--when-full", "block")[0]
        latencies = played(film, count, 2 / rate, *region)[1]
        median, high = np.percentile(latencies, [50, 99], method="higher")
        away_from_turns = [late for k, late in enumerate(latencies) if k % (len(film) - 1) >= AFTER_TURN]
        ratios = median / engine, high / median, np.percentile(away_from_turns, 99, method="higher") / median
        rows.append((rate, engine, median, high, *ratios, np.isinf(latencies).sum()))
    print_row(f"{width} x {height}", *map(format, np.median(rows, axis=0), (".0f", *[".2f"] * 6, ".0f")))


def print_long_run(film: list[Array], count: int, when_full: str) -> None:
    """Frames come as fast as the pipe takes them."""
    top, left = (np.array(film[0].shape) - SMALL) // 2
    live = Live((SMALL, SMALL), "--when-full", when_full)
    seen = {"lines": 0, "missed": 0}

    def read() -> None:
        with os.fdopen(os.dup(live.lines.fileno())) as lines:
            for line in lines:
                seen["lines"] += 1
                seen["missed"] += json.loads(line).get("missed", 0)

    reader = threading.Thread(target=read)
    reader.start()
    peaks = []
    for k, frame in enumerate(to_and_fro([frame[top : top + SMALL, left : left + SMALL] for frame in film], count), 1):
        live.frames.write(frame)
        if k % (count // 10) == 0:
            peaks.append(live.megabytes())
    fields, dropped, lost = live.end()
    reader.join()
    print_head(f"{count:,} frames of {SMALL} x {SMALL}, `{when_full}`", "Result")
    print_row("Peak memory after each tenth of them, MB", ", ".join(f"{peak:.1f}" for peak in peaks))
    print_row("Pairs measured, dropped; frames lost", f"{fields:,}, {dropped:,}; {lost:,}")
    print_row("Pairs that are in neither count", count - 1 - fields - dropped)
    print_row("Pairs that neither have a line nor are `missed` in one", count - 1 - seen["lines"] - seen["missed"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="consecutive frames of 8 bits")
    parser.add_argument("--frames", type=int, default=1500, help="of each timed run")
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--long", type=int, default=1_000_000, help="the frames of the long run")
    asked = parser.parse_args()
    film = [grey(file) for file in sorted(asked.folder.iterdir()) if cv2.haveImageReader(str(file))]
    print_hardware()
    ratios = "Median over engine", "99th over median", "The same without turns"
    print_head("`fast`", "Sustained fields/s", "Engine, ms", "Median, ms", "99th percentile, ms", *ratios, "Dropped")
    for size in (film[0].shape, (REGION, REGION)):
        print_latency(film, size, asked.frames, asked.rounds)
    for when_full in ("block", "drop-oldest"):
        print_long_run(film, asked.long, when_full)


if __name__ == "__main__":
    main()
