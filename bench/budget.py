"""The time of pairs that need hypotheses, over that of a friendly pair, as a Markdown table."""

import statistics
import tempfile
from pathlib import Path

import cv2
import numpy as np
import pairs
from programs import OURS, eddyline, grey, our_time, print_hardware, print_head, print_row

ROUNDS = 3
SIDE = 1024


def synthetic(stem: Path, flow: str, *options: object) -> list[Path]:
    eddyline("synth", "-o", stem, "--flow", flow, "--width", SIDE, "--height", SIDE, *options)
    return [Path(f"{stem}_{side}.png") for side in "ab"]


def troubled(folder: Path, friendly: list[Path]) -> dict[str, list[Path]]:
    random = np.random.default_rng(1)
    grain = cv2.GaussianBlur(random.normal(size=(SIDE, SIDE)), (0, 0), 1.5)
    lit = [(grey(file) / 2 + 60 + 20 * grain / grain.std()).clip(0, 255).astype(np.uint8) for file in friendly]
    return {
        "Noise": pairs.saved(list(random.integers(0, 256, (2, SIDE, SIDE), np.uint8)), folder / "noise"),
        "Unrelated frames": synthetic(folder / "unrelated", "turbulence", "--unpaired", 1),
        "A rotation of 150 px": synthetic(folder / "rotation", "rotation", "--displacement", 150),
        "Turbulence over a lit background": pairs.saved(lit, folder / "lit"),
    }


def main() -> None:
    print_hardware()
    with tempfile.TemporaryDirectory() as folder:
        friendly = synthetic(Path(folder, "friendly"), "turbulence")
        scenes = troubled(Path(folder), friendly)
        print_head("", *scenes)
        for preset in ("fast", "balanced"):
            ratios = [
                statistics.median(
                    our_time(OURS[preset], *files) / our_time(OURS[preset], *friendly) for _ in range(ROUNDS)
                )
                for files in scenes.values()
            ]
            print_row(f"`{preset}`", *(f"{ratio:.1f}" for ratio in ratios))


if __name__ == "__main__":
    main()
