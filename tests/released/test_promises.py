"""What was written against the first release still works. Nothing in 0.1/ is ever edited."""

import inspect
import json
import os
import re
import subprocess
import sys
from pathlib import Path

import eddyline as el
import pytest

RELEASE = Path(__file__).parent / "0.1"
SURFACE = json.loads((RELEASE / "surface.json").read_text())
pytestmark = pytest.mark.plain_build


def run(*command, **options):
    result = subprocess.run([str(word) for word in command], capture_output=True, text=True, **options)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def test_its_c_and_cpp_samples_build_and_run(build):
    run("cmake", "--install", build, "--prefix", "prefix")
    run("cmake", "-S", RELEASE, "-B", "out", "-G", "Ninja", f"-DCMAKE_PREFIX_PATH={Path('prefix').resolve()}")
    run("cmake", "--build", "out")
    assert run("out/measure_pair_c") == "u = 3.0 px, flag 0\n"
    run("out/measure_pair")  # it checks its own field


def test_its_python_sample_runs():
    assert run(sys.executable, RELEASE / "measure_pair.py", env=os.environ | {"MPLBACKEND": "agg"}) == "3.0 m/s\n"


@pytest.mark.parametrize("command", SURFACE["options"])
def test_its_options_and_their_choices_exist(eddyline, command):
    lines = eddyline(command, "--help").stdout
    for option, choices in SURFACE["options"][command].items():
        line = re.search(rf"^  (-\w,)?{option}\b(?!-).*", lines, re.MULTILINE)
        assert line, option
        assert set(choices) <= set(re.split(r"[{,} ]", line[0])), option


@pytest.mark.parametrize("name", SURFACE["python"])
def test_its_python_names_exist_with_their_parameters_in_order(name):
    found = el
    for part in name.split("."):
        members = getattr(found, "__annotations__", {})
        assert hasattr(found, part) or part in members
        found = getattr(found, part, None)
    if old := SURFACE["python"][name]:
        now = inspect.signature(found).parameters
        assert list(now)[: len(old["positional"])] == old["positional"]
        assert set(old["keywords"]) <= set(now)
        known = old["positional"] + old["keywords"]
        assert all(p.default is not p.empty or p.kind == p.VAR_KEYWORD for key, p in now.items() if key not in known)
