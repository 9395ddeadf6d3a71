"""What was written against a release still works. Nothing in a release's folder is ever edited."""

import json
import os
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest
import surface

HERE = Path(__file__).parent
RELEASES = {path.parent.name: json.loads(path.read_text()) for path in sorted(HERE.glob("*/surface.json"))}
pytestmark = pytest.mark.plain_build


def having(part):
    return pytest.mark.parametrize("release", [release for release, parts in RELEASES.items() if part in parts])


def run(*command, **options):
    result = subprocess.run([str(word) for word in command], capture_output=True, text=True, **options)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def assert_subsets(old, now):
    """Both map each group to its names, and each of those to a list."""
    for group, names in old.items():
        for name, items in names.items():
            assert name in now[group], (group, name)
            assert set(items) <= set(now[group][name]), (group, name)


@pytest.mark.parametrize("release", RELEASES)
def test_its_c_and_cpp_samples_build_and_run(build, release):
    run("cmake", "--install", build, "--prefix", "prefix")
    run("cmake", "-S", HERE / release, "-B", "out", "-G", "Ninja", f"-DCMAKE_PREFIX_PATH={Path('prefix').resolve()}")
    run("cmake", "--build", "out")
    assert run("out/measure_pair_c") == "u = 3.0 px, flag 0\n"
    run("out/measure_pair")  # it checks its own field


def test_the_first_python_sample_runs():
    assert run(sys.executable, HERE / "0.1/measure_pair.py", env=os.environ | {"MPLBACKEND": "agg"}) == "3.0 m/s\n"


@having("options")
def test_its_options_and_their_choices_exist(build, release):
    assert_subsets(RELEASES[release]["options"], surface.options(build / "bin/eddyline"))


@having("python")
def test_its_python_names_exist_with_their_parameters_in_order(release):
    present = surface.python()
    for name, old in RELEASES[release]["python"].items():
        now = present[name]
        if old is None:
            continue
        assert now["positional"][: len(old["positional"])] == old["positional"], name
        assert set(old["keywords"]) <= {*now["positional"], *now["keywords"]}, name
        assert old.get("defaults", {}).items() <= now["defaults"].items(), name
        assert {*now["positional"], *now["keywords"]} <= {*old["positional"], *old["keywords"], *now["defaults"]}, name


@having("members")
def test_its_c_and_cpp_declarations_stand(release):
    def serves(now, old):
        kept = all(mine in (theirs, theirs + "=") for mine, theirs in zip(now, old, strict=False))
        return kept and len(now) >= len(old) and all(more.endswith("=") for more in now[len(old) :])

    present = surface.declarations(HERE.parents[1] / "include")
    for name, members in RELEASES[release]["members"].items():
        assert present["members"][name][: len(members)] == members, name
    for name, forms in RELEASES[release]["functions"].items():
        assert all(any(serves(now, old) for now in present["functions"][name]) for old in forms), name


@having("open")
def test_its_routes_answer_with_their_keys(build, release):
    assert_subsets({site: RELEASES[release][site] for site in ("open", "live")}, surface.routes(build / "bin/eddyline"))


@pytest.mark.parametrize("release", [path.parent.name for path in HERE.glob("*/stored.npz")])
def test_its_results_open_whole_and_its_defaults_hold(eddyline, release):
    stored = Path(shutil.copytree(HERE / release / "stored", "stored"))
    now = surface.stored_arrays(stored)
    for name, array in np.load(HERE / release / "stored.npz").items():
        np.testing.assert_allclose(now[name], array, rtol=1e-6, err_msg=name)
    for name in surface.RESULTS:
        eddyline("plot", stored / name, "-o", f"{name}.svg")

    old = tomllib.loads((stored / "folder/settings.toml").read_text())
    eddyline("piv", "in", "-o", "default/", cwd=stored)
    eddyline("piv", "in", "-o", "again/", "--config", "folder/settings.toml", cwd=stored)
    for folder in ("default", "again"):
        written = tomllib.loads((stored / folder / "settings.toml").read_text())
        assert {key for key in old if written[key] != old[key]} <= {"eddyline", "frames"}
