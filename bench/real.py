"""Time beside OpenPIV, and the valid share, on real pairs. They have no true field, so no error is given."""

import math
import statistics
import sys
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np
from programs import OURS, ROUNDS, our_time, package, print_head, print_row
from rivals import openpiv_time

PRESETS = ("fast", "balanced", "accurate")


class Outcome(NamedTuple):
    ms_per_megapixel: float
    speed: float  # over OpenPIV's; NaN where that fails
    valid: float


def pairs_in(folder: Path) -> dict[str, tuple[Path, Path]]:
    """Each subfolder gives its frames a and b, or else its first two. One that holds a true field is not real."""
    found = {}
    for case in sorted(path for path in folder.iterdir() if path.is_dir()):
        frames = [
            path for path in sorted(case.glob("[ab].*")) or sorted(case.iterdir()) if cv2.haveImageReader(str(path))
        ]
        if len(frames) >= 2 and not case.name.startswith("synthetic") and not any(case.glob("*.flo")):
            found[case.name] = frames[0], frames[1]
    if not found:
        sys.exit(f"{folder} holds neither a .flo file nor a subfolder with two frames")
    return found


def measure(a: Path, b: Path) -> dict[str, Outcome]:
    rounds = [
        (openpiv_time(a, b), {name: our_time([*OURS[name], "--seconds", "1"], a, b) for name in PRESETS})
        for _ in range(ROUNDS)
    ]
    outcomes = {}
    for name in PRESETS:
        field = package().piv(a, b, preset=name, backend="cpu")
        outcomes[name] = Outcome(
            statistics.median(ours[name] for _, ours in rounds) / (math.prod(field.frame_shape) / 2**20),
            statistics.median(theirs / ours[name] for theirs, ours in rounds),
            float(np.mean(field.flag == 0)),
        )
    return outcomes


def print_real_pairs(folder: Path) -> None:
    def print_outcomes(title: str, outcomes: list[Outcome]) -> None:
        print_row(title, *(f"{ms:,.0f}; {speed:.1f}; {valid:.0%}" for ms, speed, valid in outcomes))

    pairs = pairs_in(folder)
    print_head("ms a megapixel; speed over OpenPIV; valid", *(f"`{name}`" for name in PRESETS))
    rows = []
    for name, frames in pairs.items():
        rows.append(list(measure(*frames).values()))
        print_outcomes(name, rows[-1])
    ms, speed, valid = np.array(rows).T  # each has a row for each preset
    typical = np.exp(np.log(ms).mean(1)), np.exp(np.nanmean(np.log(speed), 1)), np.median(valid, 1)
    worst = ms.max(1), np.nanmin(speed, 1), valid.min(1)
    for title, columns in (("**Typical**", typical), ("**Worst**", worst)):
        print_outcomes(title, [Outcome(*values) for values in zip(*columns, strict=True)])
