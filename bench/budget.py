"""The time of the pairs that need the most hypotheses, over that of a friendly pair, as a Markdown table."""

import statistics
import tempfile
from pathlib import Path

import cv2
import numpy as np
import pairs
from programs import OURS, Array, our_time, print_hardware, print_head, print_row

ROUNDS = 3


def troubled(random: np.random.Generator) -> dict[str, list[Array]]:
    friendly = pairs.FRIENDLY["turbulence"]
    return {
        "Noise": list(random.integers(0, 256, (2, pairs.SIDE, pairs.SIDE), np.uint8)),
        "Unrelated frames": [pairs.photographed(friendly, random)[0] for _ in "ab"],
        "A rotation of 10 degrees": pairs.photographed(pairs.HARD["rotor"], random),
        "Turbulence over a lit background": pairs.photographed(pairs.HARD["lit-background"], random),
    }


def saved(frames: list[Array], stem: Path) -> list[Path]:
    files = [Path(f"{stem}_{side}.png") for side in "ab"]
    for file, frame in zip(files, frames, strict=True):
        cv2.imwrite(str(file), frame)
    return files


def main() -> None:
    print_hardware()
    random = np.random.default_rng(1)
    with tempfile.TemporaryDirectory() as folder:
        friendly = saved(pairs.photographed(pairs.FRIENDLY["turbulence"], random), Path(folder, "friendly"))
        scenes = {name: saved(frames, Path(folder, name)) for name, frames in troubled(random).items()}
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
