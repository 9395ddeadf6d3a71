"""Error and time beside the peers, in one run, as Markdown tables and the figure docs/peers.png.

Each FOLDER holds NAME_a.*, NAME_b.* and the true field NAME.flo. Without one, the scenes come from `eddyline synth`.
"""

import argparse
import itertools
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
TIMED_ROUNDS = 9
LABELS = {  # where the plot is crowded
    "pivtools-128": ((-6, 0), "right"),
    "pairs-unina": ((0, -14), "center"),
    "openpiv-rust": ((0, 7), "center"),
    "openpiv": ((6, -3), "left"),
    "dis-full": ((0, -14), "center"),
    "deepflow": ((0, -14), "center"),
}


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


def time_of(name: str, a: Path, b: Path) -> float:
    return our_time(OURS[name], a, b) if name in OURS else peer_time(name, a, b)


def print_times(a: Path, b: Path) -> dict[str, float]:
    """Each of ours runs right before its nearest peer, so that both meet the same load on the machine."""
    order = dict.fromkeys([*itertools.chain(*RIVALS.items()), *NAMES])
    rounds = [{name: time_of(name, a, b) for name in order} for _ in range(TIMED_ROUNDS)]

    def speed(name: str, peer: str) -> str:
        ratios = [times[peer] / times[name] for times in rounds]
        return f"{statistics.median(ratios):.1f} ({min(ratios):.1f} to {max(ratios):.1f})"

    ms = {name: statistics.median(times[name] for times in rounds) for name in NAMES}
    print_head("1024 x 1024", "ms", "Speed over OpenPIV", "Nearest peer", "Speed over it")
    for name in NAMES:
        ratios = (speed(name, "openpiv"), RIVALS[name], speed(name, RIVALS[name])) if name in OURS else ("", "", "")
        print_row(name, f"{ms[name]:.1f}", *ratios)
    return ms


def plot(ms: dict[str, float], errors: dict[str, float]) -> None:
    figure, axes = plt.subplots(figsize=(7.5, 4.5), layout="constrained")
    for name in NAMES:
        colour = "tab:blue" if name in OURS else "0.35"
        axes.loglog(ms[name], errors[name], "o", color=colour)
        shift, side = LABELS.get(name, ((6, 3), "left"))
        axes.annotate(name, (ms[name], errors[name]), shift, textcoords="offset points", color=colour, ha=side)
    axes.xaxis.set_major_formatter("{x:g}")
    axes.set_yticks(ticks := (0.01, 0.02, 0.05, 0.1, 0.2, 0.5), map(str, ticks))
    axes.yaxis.set_minor_formatter("")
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
