"""Reject an include that points from a layer to one above it, or from one front end to another; and any use of the
operating system outside the system's layer."""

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
    "host/system/": 8,
    "host/io/": 9,
    "host/app/": 10,
    "host/web/": 11,
    "host/cli/": 12,
    "host/kit/": 12,
    "python/": 12,
}
# The shared library hides these layers, so those outside it reach them only through the public headers.
HIDDEN = range(RANKS["host/core/compute/"], RANKS["host/system/"])
INCLUDE_ROOTS = ("include", "host", "cuda")
SUFFIXES = (".cpp", ".hpp", ".h", ".cu", ".cuh")

# The core stands alone, so it has its own few calls. So has the CUDA back end. The old sonames exist only on Linux.
MAY_USE_SYSTEM = (
    "host/system/",
    "host/core/base/system.cpp",
    "host/core/api/cuda_loader.cpp",
    "host/core/api/old_sonames.cpp",
    "cuda/backend/",
)
SYSTEM_HEADER = re.compile(
    r"#\s*include\s*<((?:sys|linux|arpa|net|netinet|mach)/.*|csignal|(?:dirent|dlfcn|fcntl|fnmatch|glob|iconv|netdb|poll"
    r"|pthread|pwd|sched|semaphore|signal|spawn|strings|termios|unistd|direct|io|process|win\w+|ws2\w+|shellapi|shlobj)\.h)>"
)
# What the standard's own headers, or a library's, declare on only one system; and the standard's calls that go wrong on
# Windows, for which the system's layer has its own.
SYSTEM_CALL = re.compile(
    r"(?<![\w.>:])(?:::)?(fileno|fdopen|popen|fseeko|ftello|mk[sd]temp|realpath|(?:un)?setenv|secure_getenv|strn?casecmp"
    r"|(?:local|gm)time_[rs]|timegm|strptime|strerror_r|[un]\w*sleep|getpid|gettid|isatty|fsync|fdatasync|pread|pwrite"
    r"|lseek|unlink|fcntl|ioctl|mmap|sigaction|[gs]etsockopt|[gs]etrlimit|dlopen|pthread_\w+|sched_\w+|_w?open|_wfopen)\("
    r"|(?<![\w.>:])::(open|close|read|write|stat|access|listen|socket)\("
    r"|\b(?:fs|filesystem)::((?:weakly_)?canonical|absolute|remove_all|directory_iterator)\b"
    r"|\bstd::(fopen|rename)\("
    r'|"(lib\w+\.(?:so|dll))"'
)


def system_uses(text: str) -> list[str]:
    code = re.sub(r"(?<!:)//.*", "", text)
    return SYSTEM_HEADER.findall(code) + ["".join(groups) for groups in SYSTEM_CALL.findall(code)]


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
        if not name.startswith(MAY_USE_SYSTEM):
            found += [f"{name} uses {use}, which belongs in host/system" for use in system_uses(path.read_text())]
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
