"""Error and time beside the peers, in one run, as Markdown tables and the figure docs/peers.png.

Each FOLDER holds NAME_a.*, NAME_b.* and the true field NAME.flo. Without one, the scenes come from `eddyline synth`.
"""

import argparse
import statistics
import tempfile
from pathlib import Path

import limits
import matplotlib.pyplot as plt
import numpy as np
from programs import (
    INSIDE,
    OURS,
    ROOT,
    ROUNDS,
    Array,
    eddyline,
    frames_of,
    our_field,
    our_time,
    print_hardware,
    print_head,
    print_row,
    read_flow,
)
from rivals import PEERS, peer_field, peer_time

SCENES = {
    "rotation": "--flow rotation",
    "small-particles": "--flow rotation --diameter 1.5",
    "shear": "--flow shear --displacement 3 --unpaired 0.05",
    "sinusoid": "--flow sinusoid --displacement 2 --noise 0.03 --unpaired 0.2 --density 0.1",
    "turbulence": "--flow turbulence --displacement 7 --unpaired 0.05",
    "sparse": "--flow turbulence --displacement 7 --density 0.015 --noise 0.02 --unpaired 0.1",
}
RIVALS = {"fast": "dis-fast", "balanced": "dis-medium", "accurate": "dis-full", "fft": "pivtools"}
NAMES = [*OURS, *PEERS]


def field_of(name: str, a: Path, b: Path) -> Array:
    return our_field(OURS[name], a, b) if name in OURS else peer_field(name, a, b)


def print_errors(folder: Path) -> dict[str, float]:
    """Return each program's geometric mean."""
    print_head("Mean endpoint error, px", *NAMES)
    rows = []
    for truth in sorted(folder.glob("*.flo")):
        fields = (field_of(name, *frames_of(truth)) for name in NAMES)
        rows.append([np.linalg.norm(field - read_flow(truth), axis=2)[INSIDE].mean() for field in fields])
        print_row(truth.stem, *(f"{error:.3f}" for error in rows[-1]))
    means = np.exp(np.log(rows).mean(0))
    print_row("**Geometric mean**", *(f"{error:.3f}" for error in means))
    return dict(zip(NAMES, means, strict=True))


def print_times(a: Path, b: Path) -> dict[str, float]:
    rounds = [{n: our_time(OURS[n], a, b) if n in OURS else peer_time(n, a, b) for n in NAMES} for _ in range(ROUNDS)]
    ms = {name: statistics.median(times[name] for times in rounds) for name in NAMES}
    print_head("1024 x 1024", "ms", "Speed over OpenPIV", "Speed over its nearest peer")
    for name in NAMES:
        nearest = f"{ms[RIVALS[name]] / ms[name]:.1f} ({RIVALS[name]})" if name in RIVALS else ""
        print_row(name, f"{ms[name]:.1f}", f"{ms['openpiv'] / ms[name]:.1f}", nearest)
    return ms


def plot(ms: dict[str, float], errors: dict[str, float]) -> None:
    figure, axes = plt.subplots(figsize=(7.5, 4.5), layout="constrained")
    for name in NAMES:
        colour = "tab:blue" if name in OURS else "0.35"
        axes.loglog(ms[name], errors[name], "o", color=colour)
        shift = (6, -10) if name in ("openpiv-rust", "deepflow") else (6, 3)
        axes.annotate(name, (ms[name], errors[name]), shift, textcoords="offset points", color=colour)
    axes.set(xlabel="time for 1024 x 1024 pixels (ms)", ylabel="mean endpoint error (px)", xmargin=0.12)
    axes.grid(which="both", alpha=0.2)
    figure.savefig(ROOT / "docs/peers.png", dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="*", type=Path, metavar="FOLDER")
    folders: list[Path] = parser.parse_args().folders
    print_hardware()
    with tempfile.TemporaryDirectory() as scratch:
        timed = Path(scratch, "timed", "pair")
        eddyline("synth", "-o", timed, "--width", 1024, "--height", 1024, *SCENES["turbulence"].split())
        ms = print_times(*frames_of(timed))
        if not folders:
            for name, options in SCENES.items():
                eddyline("synth", "-o", Path(scratch, name), "--width", 512, "--height", 512, *options.split())
        errors = [print_errors(folder) for folder in folders or [Path(scratch)]]
    plot(ms, errors[0])
    limits.main()


if __name__ == "__main__":
    main()
