"""A stream beside independent pairs, its latency and memory, and the cost of the Python call, as Markdown tables."""

import itertools
import resource
import statistics
import tempfile
import time
from pathlib import Path

import numpy as np
from programs import Array, eddyline, grey, our_time, package, print_hardware, print_head, print_row, read_flow

FRAMES = 100
ROUNDS = 15
SETTINGS = {"preset": "fast", "backend": "cpu"}


def error_of(fields: list[Array], truth: Array) -> float:
    on_nodes = truth.reshape(256, 4, 256, 4, 2)[:, 1:3, :, 1:3].mean(axis=(1, 3))
    return float(np.linalg.norm(np.array(fields) - on_nodes, axis=3)[:, 4:-4, 4:-4].mean())


def independent(film: list[Array]) -> tuple[float, list[Array]]:
    engine = package().PivEngine(film[0].shape, **SETTINGS)
    start = time.perf_counter()
    fields = [engine.process(a, b) for a, b in itertools.pairwise(film)]
    return len(fields) / (time.perf_counter() - start), [np.dstack([field.u, field.v]) for field in fields]


def streamed(film: list[Array], interval: float = 0) -> tuple[float, list[Array], list[float]]:
    with package().PivStream(film[0].shape, **SETTINGS) as stream:
        start, futures = time.perf_counter(), []
        for k, frame in enumerate(film):
            time.sleep(max(start + k * interval - time.perf_counter(), 0))
            futures.append(stream.push(frame))
        results = [future.result() for future in futures[1:]]
        rate = len(results) / (time.perf_counter() - start)
    return rate, [np.dstack([r.field.u, r.field.v]) for r in results], [1000 * r.latency for r in results]


def print_memory(film: list[Array]) -> None:
    """First of all, for it reads the peak of this process."""
    peaks = []
    with package().PivStream((256, 256), **SETTINGS) as stream:
        for k in range(1, 20_001):
            stream.push(film[k % len(film)][:256, :256])
            if k in (1000, 20_000):
                peaks.append(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000)
    print_row("Peak memory after 1,000 and 20,000 frames of 256 x 256", "{:.1f} and {:.1f} MB".format(*peaks))


def python_over_library(files: list[Path]) -> float:
    frames, times = [grey(file) for file in files], []
    for _ in range(FRAMES):
        start = time.perf_counter()
        package().piv(*frames, **SETTINGS)
        times.append(1000 * (time.perf_counter() - start))
    return statistics.median(times) / our_time(["--preset", "fast"], *files)


def main() -> None:
    print_hardware()
    with tempfile.TemporaryDirectory() as folder:
        eddyline(
            "synth", "-o", f"{folder}/f", "--width", 1024, "--height", 1024, "--unpaired", 0.05, "--frames", FRAMES
        )
        files = sorted(Path(folder).glob("*.png"))
        film, truth = [grey(file) for file in files], read_flow(Path(folder, "f.flo"))
        print_head("`fast`", "Result")
        print_memory(film)
        rates = []
        for _ in range(ROUNDS):
            (alone, their_fields), (rate, fields, _latencies) = independent(film), streamed(film)
            rates.append((alone, rate, rate / alone))
        alone, rate, ratio = np.median(rates, axis=0)
        print_row("Fields per second: independent pairs, the stream", f"{alone:.1f}, {rate:.1f}: {ratio:.2f} times")
        print_row("Their mean errors", f"{error_of(their_fields, truth):.4f}, {error_of(fields, truth):.4f} px")
        median, high = np.percentile([streamed(film, 2 / rate)[2] for _ in range(ROUNDS)], [50, 99])
        print_row("Latency at half that rate: median, 99th percentile", f"{median:.1f}, {high:.1f} ms")
        overhead = statistics.median(python_over_library(files[:2]) for _ in range(ROUNDS))
        print_row("Time of `eddyline.piv` in Python over that of the C++ call", f"{overhead:.3f}")


if __name__ == "__main__":
    main()
