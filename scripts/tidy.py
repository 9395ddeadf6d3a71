"""Run clang-tidy on every translation unit of a build folder.

clang-tidy cannot read nvcc's command lines, so it sees the CUDA sources as the emulator's build compiles them.
"""

import json
import os
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

# Highway compiles a source once per instruction set. One of them shows the linter all of it.
ARGUMENTS = ["--quiet", "--extra-arg=-DHWY_COMPILE_ONLY_STATIC", "--extra-arg=-Wno-unknown-warning-option"]
GCC_ONLY = re.compile(r" (--param|-mtls-dialect)=\S+")
Entry = dict[str, str]


def bundled(commands: list[Entry], folder: Path) -> dict[str, Entry]:
    """One command for each target's loose sources, for nearly all the time goes into the headers that they share."""
    bundles: dict[str, list[Entry]] = {}
    for entry in {entry["file"]: entry for entry in commands}.values():
        target = re.findall(r"CMakeFiles/([\w.-]+)\.dir/", entry["command"])[-1]
        # An executor must not see the definitions in a family's file, or it would instantiate them for all families.
        alone = "/Unity/" in entry["file"] or entry["file"].endswith("_executor.cpp")
        bundles.setdefault(entry["file"] if alone else target, []).append(entry)
    by_file = {}
    for name, (first, *others) in bundles.items():
        file = str(folder / f"{name}.cpp") if others else first["file"]
        if others:
            Path(file).write_text("".join(f'#include "{entry["file"]}"\n' for entry in (first, *others)))
        by_file[file] = first | {
            "file": file,
            "command": GCC_ONLY.sub("", first["command"]).replace(first["file"], file),
        }
    return by_file


def main(build: Path) -> int:
    commands = json.loads((build / "compile_commands.json").read_text())
    ours = [entry for entry in commands if not re.search(r"/(eddyline_cuda|nanobind-static)\.dir/", entry["command"])]
    # Every family of kernels compiles the same files, and the largest reaches all of their branches.
    ours = [entry for entry in ours if not re.search(r"/family_(?!piv_)", entry["file"])]
    folder = build.resolve() / "tidy"
    folder.mkdir(exist_ok=True)
    by_file = bundled(ours, folder)
    (folder / "compile_commands.json").write_text(json.dumps(list(by_file.values())))

    def check(file: str) -> bool:
        command = ["clang-tidy", "-p", str(folder), "--config-file=.clang-tidy", *ARGUMENTS, file]
        result = subprocess.run(command, capture_output=True, text=True, check=False)
        if result.returncode != 0:
            print(result.stdout, result.stderr, flush=True)
        return result.returncode == 0

    with ThreadPoolExecutor(os.cpu_count()) as pool:
        passed = list(pool.map(check, sorted(by_file, key=lambda file: "Unity" not in file)))
    print(f"clang-tidy: {sum(passed)} of {len(passed)} translation units are clean")
    return 0 if passed and all(passed) else 1


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1])))
