"""Run clang-tidy on every translation unit of a build folder.

clang-tidy cannot read nvcc's command lines, so it sees the CUDA sources as the emulator's build compiles them.
"""

import json
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

# Highway compiles a source once per instruction set. One of them shows the linter all of it.
ARGUMENTS = ["--quiet", "--extra-arg=-DHWY_COMPILE_ONLY_STATIC", "--extra-arg=-Wno-unknown-warning-option"]


def main(build: Path) -> int:
    commands = json.loads((build / "compile_commands.json").read_text())
    for_host = [entry for entry in commands if "/eddyline_cuda.dir/" not in entry["command"]]
    by_file = {entry["file"]: entry for entry in for_host}
    folder = build / "tidy"
    folder.mkdir(exist_ok=True)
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
