"""Reject an include that points from a layer to one above it, or from one front end to another."""

import re
import sys
from pathlib import Path

# From the bottom up. A file may include its own layer and those of a lower rank.
RANKS = {
    "include/": 0,
    "cuda/kernels/": 1,
    "host/core/base/": 2,
    "host/core/compute/": 3,
    "host/core/numerics/": 4,
    "host/core/methods/": 5,
    "host/core/api/": 6,
    "cuda/backend/": 7,
    "host/io/": 8,
    "host/app/": 9,
    "host/web/": 10,
    "host/cli/": 11,
    "host/kit/": 11,
    "python/": 11,
}
# The shared library hides these layers, so those outside it reach them only through the public headers.
HIDDEN = range(RANKS["host/core/compute/"], RANKS["host/io/"])
INCLUDE_ROOTS = ("include", "host", "cuda")
SUFFIXES = (".cpp", ".hpp", ".h", ".cu", ".cuh")


def layer_of(path: str) -> str | None:
    return next((layer for layer in RANKS if path.startswith(layer)), None)


def faults(root: Path) -> list[str]:
    found = []
    for path in sorted(path for top in (*INCLUDE_ROOTS, "python") for path in (root / top).rglob("*")):
        if path.suffix not in SUFFIXES:
            continue
        name = path.relative_to(root).as_posix()
        if (own := layer_of(name)) is None:
            found.append(f"{name} lies in no layer")
            continue
        for header in re.findall(r'^\s*#\s*include\s*["<]([^">]+)', path.read_text(), re.MULTILINE):
            folders = (path.parent, *(root / top for top in INCLUDE_ROOTS))
            target = next((folder / header for folder in folders if (folder / header).is_file()), None)
            other = layer_of(target.resolve().relative_to(root.resolve()).as_posix()) if target else None
            if other is None or other == own:
                continue
            if RANKS[other] >= RANKS[own] or (RANKS[own] >= HIDDEN.stop and RANKS[other] in HIDDEN):
                found.append(f"{name} includes {header}, but {own} may not use {other}")
    return found


if __name__ == "__main__":
    sys.exit("\n".join(faults(Path(__file__).parents[1])) or None)
