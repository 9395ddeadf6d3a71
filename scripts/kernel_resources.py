"""Print what ptxas gives each tuned CUDA kernel, and fail if one spills or uses local memory.

kernel_resources.py BUILD_FOLDER [ARCHITECTURE]
"""

import json
import os
import re
import shlex
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

# One multiprocessor of compute capability 8.9, from the CUDA programming guide.
REGISTERS, SHARED_BYTES, THREADS, BLOCKS = 65536, 102400, 1536, 24

ENTRY = re.compile(
    r"Compiling entry function '[^\n]*?run_tuned<[^\n]*?, (?P<threads>\d+), (?P<shared>\d+), "
    r"eddyline::kernels::(?P<kernel>\w+(<[^>]*>)?).*?(?P<stack>\d+) bytes stack frame, "
    r"(?P<stores>\d+) bytes spill stores, (?P<loads>\d+) bytes spill loads.*?Used (?P<registers>\d+) registers",
    re.DOTALL,
)


@dataclass(frozen=True)
class Kernel:
    name: str
    threads: int
    registers: int
    shared_bytes: int
    local_bytes: int

    def occupancy(self) -> float:
        registers = -(-self.registers // 8) * 8 * self.threads
        shared = -(-self.shared_bytes // 128) * 128 + 1024
        blocks = min(REGISTERS // registers, SHARED_BYTES // shared, THREADS // self.threads, BLOCKS)
        return blocks * self.threads / THREADS


def parse(log: str) -> list[Kernel]:
    """Read the tuned kernels from ptxas's verbose output, demangled."""
    return [
        Kernel(
            match["kernel"],
            int(match["threads"]),
            int(match["registers"]),
            int(match["shared"]),
            sum(int(match[key]) for key in ("stack", "stores", "loads")),
        )
        for match in ENTRY.finditer(log)
    ]


def generation_of(ptx: Path) -> int:
    return int(re.findall(r"^\.target sm_(\d+)", ptx.read_text(), re.MULTILINE)[0])


def compile_verbosely(entry: dict[str, str], architecture: str) -> str:
    """A build with tests keeps the PTX of each source, so only ptxas is left to run."""
    ptxas = Path(shlex.split(entry["command"])[0]).resolve().with_name("ptxas")
    ptx = min(Path(entry["directory"], "cuda/backend/kept").glob(f"{Path(entry['file']).stem}.*ptx"), key=generation_of)
    target = f"sm_{max(int(architecture.removeprefix('sm_')), generation_of(ptx))}"  # PTX serves no earlier card
    command = [str(ptxas), f"-arch={target}", "-v", str(ptx), "-o", os.devnull]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    return subprocess.run(["c++filt"], input=log, capture_output=True, text=True, check=True).stdout


def main(build: Path, architecture: str = "sm_89") -> int:
    commands = json.loads((build / "compile_commands.json").read_text())
    device = [entry for entry in commands if "/eddyline_cuda.dir/" in entry["command"]]
    tuned = [entry for entry in device if re.search("launch_twin|family_kernels", Path(entry["file"]).read_text())]
    with ThreadPoolExecutor(2) as pool:
        kernels = parse("".join(pool.map(lambda entry: compile_verbosely(entry, architecture), tuned)))
    print("| Kernel | Threads | Registers | Shared bytes | Local bytes | Occupancy |\n|---|---|---|---|---|---|")
    for k in sorted(kernels, key=lambda kernel: kernel.name):
        print(
            f"| `{k.name}` | {k.threads} | {k.registers} | {k.shared_bytes} | {k.local_bytes} | {k.occupancy():.0%} |"
        )
    expected = sum(Path(entry["file"]).read_text().count("launch_twin<") for entry in tuned)
    if len(kernels) < max(expected, 1):  # the kernels that have a tile come on top
        print(f"found {len(kernels)} of {expected} tuned kernels", file=sys.stderr)
        return 1
    return 1 if any(kernel.local_bytes for kernel in kernels) else 0


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]), *sys.argv[2:]))
