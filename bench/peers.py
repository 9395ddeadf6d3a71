"""Error and time beside the peers, in one run, as Markdown tables and the figure docs/peers.png.

The scenes are the friendly and the hard ones of samples/pairs.py. A FOLDER with .flo files adds a set of pairs with
true fields. Any other holds real pairs, each in a subfolder, and deformed.py makes a set with true fields
from some of those.
"""

import argparse
import itertools
import statistics
import tempfile
from pathlib import Path

import deformed
import matplotlib.pyplot as plt
import numpy as np
import pairs
from programs import (
    BORDER,
    INSIDE,
    OURS,
    ROOT,
    Array,
    eddyline,
    frames_of,
    our_field,
    our_time,
    package,
    print_hardware,
    print_head,
    print_row,
    read_flow,
    truths_in,
)
from real import pairs_in, print_real_pairs
from rivals import PEERS, peer_field, peer_time
from scipy import ndimage

SEED = 2026
TIMED_SCENE = "--width 1024 --height 1024 --flow turbulence --displacement 7 --unpaired 0.05"
RIVALS = {"fast": "dis-fast", "balanced": "dis-medium", "accurate": "dis-full", "fft": "pivtools"}
NAMES = [*OURS, *PEERS]
TIMED_ROUNDS = 5
LABELS = {  # where the plot is crowded
    "dis-medium": ((0, -14), "center"),
    "pivtools": ((-6, 3), "right"),
    "pivtools-128": ((0, 7), "center"),
    "pairs-unina": ((0, -14), "center"),
    "farneback": ((0, 15), "center"),
    "openpiv-rust": ((0, 7), "center"),
    "openpiv": ((6, -3), "left"),
    "dis-full": ((0, -16), "center"),
    "deepflow": ((0, -14), "center"),
}


def field_of(name: str, a: Path, b: Path) -> Array:
    return our_field(OURS[name], a, b) if name in OURS else peer_field(name, a, b)


def print_errors(folder: Path) -> dict[str, float]:
    """Return each program's geometric mean."""
    print_head(f"Error, {folder.name}", *(f"`{name}`" for name in OURS), "OpenPIV", "Best peer")
    rows = []
    for truth in truths_in(folder):
        fields = {name: field_of(name, *frames_of(truth)) for name in NAMES}
        row = {name: np.linalg.norm(field - read_flow(truth), axis=2)[INSIDE].mean() for name, field in fields.items()}
        best = min(PEERS, key=row.__getitem__)
        print_row(truth.stem, *(f"{row[name]:.3f}" for name in (*OURS, "openpiv")), f"{row[best]:.3f} `{best}`")
        rows.append(row)
    return {name: statistics.geometric_mean(row[name] for row in rows) for name in NAMES}


def trust(preset: str, truth: Path) -> tuple[float, float, float]:
    """The shares of the vectors that are valid and that mislead, and of the valid ones' errors within one sigma."""
    field, flow = package().piv(*frames_of(truth), preset=preset, backend="cpu"), read_flow(truth)
    y, x = np.meshgrid(field.y, field.x, indexing="ij")
    inside = np.minimum.reduce([x, y, flow.shape[1] - 1 - x, flow.shape[0] - 1 - y]) >= BORDER
    true = [ndimage.map_coordinates(flow[..., k], [y, x], order=1)[inside] for k in (0, 1)]
    error = np.abs(np.array([field.u[inside], field.v[inside]]) - true)
    sigma, valid = np.array([field.sigma_u[inside], field.sigma_v[inside]]), field.flag[inside] == 0
    misleading = valid & (np.hypot(*error) > 1) & (np.hypot(*error) > 3 * np.hypot(*sigma))
    return valid.mean(), misleading.mean(), np.mean((error < sigma)[:, valid])


def print_trust(folders: list[Path]) -> None:
    print_head("Scenes", "Preset", "Valid, at least", "Misleading, at most", "Errors within one sigma")
    for folder, preset in itertools.product(folders, ("fast", "balanced", "accurate")):
        valid, misleading, covered = zip(*(trust(preset, truth) for truth in truths_in(folder)), strict=True)
        shares = f"{min(valid):.1%}", f"{max(misleading):.2%}", f"{min(covered):.0%} to {max(covered):.0%}"
        print_row(folder.name, f"`{preset}`", *shares)


def time_of(name: str, a: Path, b: Path) -> float:
    return our_time(OURS[name], a, b) if name in OURS else peer_time(name, a, b)


def print_summary(a: Path, b: Path, errors: dict[str, dict[str, float]]) -> dict[str, float]:
    """Return the times. Each of ours runs right before its nearest peer, so that both meet the same load."""
    order = dict.fromkeys([*itertools.chain(*RIVALS.items()), *NAMES])
    rounds = [{name: time_of(name, a, b) for name in order} for _ in range(TIMED_ROUNDS)]

    def speed(name: str, peer: str) -> str:
        ratios = [times[peer] / times[name] for times in rounds]
        return f"{statistics.median(ratios):.1f} ({min(ratios):.1f} to {max(ratios):.1f})"

    ms = {name: statistics.median(times[name] for times in rounds) for name in NAMES}
    print_head("", "ms", *(f"Error, {kind}" for kind in errors), "Speed over OpenPIV", "Speed over its nearest peer")
    for name in NAMES:
        ratios = (
            (speed(name, "openpiv"), f"{speed(name, RIVALS[name])}, `{RIVALS[name]}`") if name in OURS else ("", "")
        )
        print_row(f"`{name}`", f"{ms[name]:,.1f}", *(f"{means[name]:.3f}" for means in errors.values()), *ratios)
    return ms


def plot(ms: dict[str, float], errors: dict[str, dict[str, float]]) -> None:
    figure, panels = plt.subplots(1, 2, figsize=(12, 4.6), layout="constrained", sharey=True)
    for axes, (kind, means) in zip(panels, errors.items(), strict=False):
        for name in NAMES:
            colour = "tab:blue" if name in OURS else "0.35"
            axes.loglog(ms[name], means[name], "o", color=colour)
            shift, side = LABELS.get(name, ((6, 3), "left"))
            axes.annotate(
                name, (ms[name], means[name]), shift, textcoords="offset points", color=colour, ha=side, size=8
            )
        axes.xaxis.set_major_formatter("{x:g}")
        axes.set_yticks(ticks := (0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1), map(str, ticks))
        axes.yaxis.set_minor_formatter("")
        axes.set(title=f"{kind} scenes", xlabel="time for 1024 x 1024 pixels (ms)", xmargin=0.12)
        axes.grid(which="both", alpha=0.2)
    panels[0].set(ylabel="mean endpoint error (px)")
    figure.savefig(ROOT / "docs/peers.png", dpi=100)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="*", type=Path, metavar="FOLDER")
    given: list[Path] = parser.parse_args().folders
    with_truth = [folder for folder in given if any(folder.glob("*.flo"))]
    print_hardware()
    real: dict[str, tuple[Path, Path]] = {}
    for folder in given:
        if folder not in with_truth:
            print_real_pairs(folder)
            real |= pairs_in(folder)
    with tempfile.TemporaryDirectory() as scratch:
        folders = [*pairs.write(Path(scratch), SEED), *deformed.write(real, Path(scratch, "real")), *with_truth]
        errors = {folder.name: print_errors(folder) for folder in folders}
        print_trust(folders)
        eddyline("synth", "-o", f"{scratch}/timed", *TIMED_SCENE.split())
        plot(print_summary(*frames_of(Path(scratch, "timed.flo")), errors), errors)


if __name__ == "__main__":
    main()
