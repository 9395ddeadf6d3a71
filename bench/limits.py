"""This machine's limits, and how close the main kernels come, from the Google Benchmark program kernels.cpp."""

import json
import subprocess
from collections import defaultdict

from programs import ROOT, print_hardware, print_head, print_row

PRESETS = ("fast", "balanced", "accurate")
NUMBERS = ("float", "16-bit")
SHOWN = 5  # kernels of each preset

Figures = dict[str, float]


def quickest() -> dict[str, Figures]:
    """Each benchmark's best of ten, in random order: a machine's other users only ever slow it down."""
    options = "format=json", "min_time=0.1", "repetitions=10", "enable_random_interleaving=true"
    output = subprocess.run(
        [ROOT / "build/bin/kernels", *(f"--benchmark_{o}" for o in options)], check=True, capture_output=True
    )
    rows = [row for row in json.loads(output.stdout)["benchmarks"] if row["run_type"] == "iteration"]
    rows.sort(key=lambda row: row["real_time"], reverse=True)
    return {row["run_name"].split("/real_time")[0]: row for row in rows}


def by_kernel(counters: Figures) -> dict[str, Figures]:
    kernels: dict[str, Figures] = defaultdict(dict)
    for key, value in counters.items():
        name, slash, figure = key.rpartition("/")
        if slash:
            kernels[name][figure] = value
    return kernels


def shares(kernel: Figures, peaks: Figures, bandwidth: float) -> str:
    """A kernel's time, and its shares of the peak of its kind of number and of the bandwidth."""
    seconds = kernel["seconds"]
    arithmetic = sum(kernel.get(number, 0) / peaks[number] for number in NUMBERS) / seconds
    counted = f"{arithmetic:.0%}" if arithmetic else "not counted"
    return f"{1000 * seconds:.2f}; {counted}; {kernel['bytes'] / seconds / bandwidth:.0%}"


def main() -> None:
    print_hardware()
    rows = quickest()
    sets = [name for name in ("AVX2", "AVX-512") if f"machine/float/{name}" in rows]
    peaks = {name: {number: rows[f"machine/{number}/{name}"]["operations"] for number in NUMBERS} for name in sets}
    cache, memory = (rows[f"machine/bandwidth/{size}"]["bytes"] for size in (8, 1024))
    print(f"\n{memory / 1e9:.0f} GB/s to memory, {cache / 1e9:.0f} GB/s within 8 MiB")
    print_head("", "Peak in 10^9 operations/s: float; 16-bit", *(f"`{preset}`, ms" for preset in PRESETS))
    for name in sets:
        times = (f"{rows[f'{preset}/kernels/{name}']['real_time']:.1f}" for preset in PRESETS)
        print_row(name, "; ".join(f"{peaks[name][number] / 1e9:.0f}" for number in NUMBERS), *times)
    print_head("Preset", "Time on one thread over all")
    for preset in PRESETS:
        one, both = (rows[f"{preset}/{threads}"]["real_time"] for threads in ("one thread", "all threads"))
        print_row(f"`{preset}`", f"{one / both:.2f}")
    print_head("Preset", "Kernel: ms a pair; of the peak; of the bandwidth within 8 MiB", *sets)
    for preset in PRESETS:
        kernels = {name: by_kernel(rows[f"{preset}/kernels/{name}"]) for name in sets}
        by_time = sorted(((figures["seconds"], kernel) for kernel, figures in kernels[sets[-1]].items()), reverse=True)
        for _, kernel in by_time[:SHOWN]:
            print_row(f"`{preset}`", kernel, *(shares(kernels[name][kernel], peaks[name], cache) for name in sets))


if __name__ == "__main__":
    main()
