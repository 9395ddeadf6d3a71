"""Error and time beside OpenPIV and OpenCV's DIS, in one run, as Markdown tables.

Each FOLDER holds NAME_a.*, NAME_b.* and the true field NAME.flo. Without one, the scenes come from `eddyline synth`.
"""

import argparse
import statistics
import tempfile
from pathlib import Path

import numpy as np
from programs import FIELDS, INSIDE, eddyline, read_flow, time_of

SCENES = {
    "rotation": "--flow rotation",
    "small-particles": "--flow rotation --diameter 1.5",
    "shear": "--flow shear --displacement 3 --unpaired 0.05",
    "sinusoid": "--flow sinusoid --displacement 2 --noise 0.03 --unpaired 0.2 --density 0.1",
    "turbulence": "--flow turbulence --displacement 7 --unpaired 0.05",
    "sparse": "--flow turbulence --displacement 7 --density 0.015 --noise 0.02 --unpaired 0.1",
}
PEER_OF = {"fast": "dis-fast", "balanced": "dis-medium", "accurate": "dis-full", "fft": "openpiv"}
ROUNDS = 3  # taken in turn, so that a change in the machine's load meets every program


def print_row(*cells: str) -> None:
    print("| " + " | ".join(cells) + " |", flush=True)


def print_head(*cells: str) -> None:
    print()
    print_row(*cells)
    print("|---" * len(cells) + "|")


def frames_of(truth: Path) -> tuple[Path, Path]:
    a, b = (next(truth.parent.glob(f"{truth.stem}_{side}.*")) for side in "ab")
    return a, b


def print_errors(folder: Path) -> None:
    print_head("Mean endpoint error, px", *FIELDS)
    rows = []
    for truth in sorted(folder.glob("*.flo")):
        fields = (field(*frames_of(truth)) for field in FIELDS.values())
        rows.append([np.linalg.norm(field - read_flow(truth), axis=2)[INSIDE].mean() for field in fields])
        print_row(truth.stem, *(f"{error:.3f}" for error in rows[-1]))
    print_row("**Geometric mean**", *(f"{error:.3f}" for error in np.exp(np.log(rows).mean(0))))


def print_times(a: Path, b: Path) -> None:
    names = [name for pair in PEER_OF.items() for name in pair]
    rounds = [{name: time_of(name, a, b) for name in names} for _ in range(ROUNDS)]
    ms = {name: statistics.median(times[name] for times in rounds) for name in names}
    print_head("1024 x 1024", "ms", "Peer", "Its ms", "Speed over it", "Speed over OpenPIV")
    for name, peer in PEER_OF.items():
        ratios = (f"{ms[other] / ms[name]:.1f}" for other in (peer, "openpiv"))
        print_row(name, f"{ms[name]:.0f}", peer, f"{ms[peer]:.0f}", *ratios)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="*", type=Path, metavar="FOLDER")
    folders: list[Path] = parser.parse_args().folders
    print(eddyline("info", "--backend", "cpu").splitlines()[1])
    with tempfile.TemporaryDirectory() as scratch:
        timed = Path(scratch, "timed", "pair")
        eddyline("synth", "-o", timed, "--width", 1024, "--height", 1024, *SCENES["turbulence"].split())
        print_times(*frames_of(timed))
        if not folders:
            for name, options in SCENES.items():
                eddyline("synth", "-o", Path(scratch, name), "--width", 512, "--height", 512, *options.split())
        for folder in folders or [Path(scratch)]:
            print_errors(folder)


if __name__ == "__main__":
    main()
