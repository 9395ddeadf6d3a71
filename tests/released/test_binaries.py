"""Programs that were linked against an earlier release, and are not compiled again."""

import hashlib
import os
import re
import subprocess
from pathlib import Path

import pytest

HERE = Path(__file__).parent
pytestmark = pytest.mark.plain_build
# A new minor version gets a new row. No row is ever changed.
CXX_HEADERS = {"0.4": "b4538583104f", "0.5": "d1ae68303b5e", "0.6": "d1ae68303b5e", "0.7": "7b251e945e3c"}


def run(*command, status=0, **options):
    result = subprocess.run([str(word) for word in command], capture_output=True, text=True, **options)
    assert result.returncode == status, result.stdout + result.stderr
    return result.stdout + result.stderr


@pytest.fixture(scope="module")
def installed(build, tmp_path_factory):
    prefix = tmp_path_factory.mktemp("prefix")
    run("cmake", "--install", build, "--prefix", prefix)
    return os.environ | {"LD_LIBRARY_PATH": str(next(prefix.rglob("libeddyline.so")).parent)}


def functions_of(release):
    return set(re.findall(r"\b(eddyline_\w+)\(", (HERE / release / "eddyline/eddyline.h").read_text()))


def link(source, soname, symbols, *options):
    """A program keeps nothing of the library that it is linked against but its soname and its symbols' versions."""
    Path("old.c").write_text("".join(f"void {symbol}(void) {{}}\n" for symbol in symbols))
    run("cc", "-shared", "-fPIC", "old.c", f"-Wl,-soname,{soname}", "-o", "old.so", *options)
    run("cc", source, f"-I{Path(source).parent}", "old.so", "-o", "program")


@pytest.mark.parametrize("release", ["0.1", "0.3"])
def test_a_c_program_runs(installed, release):
    link(HERE / release / "measure_pair.c", f"libeddyline.so.{release}", functions_of(release))
    assert run("./program", env=installed) == "u = 3.0 px, flag 0\n"
    exported = run("nm", "-D", "--defined-only", f"{installed['LD_LIBRARY_PATH']}/libeddyline.so.{release}")
    assert functions_of(release) <= set(exported.split())


def test_c_functions_keep_their_versions(build):
    exported = set(run("nm", "-D", "--defined-only", build / "lib/libeddyline.so.1").split())
    assert {f"{name}@@EDDYLINE_0.1" for name in functions_of("0.1")} <= exported
    assert {f"{name}@@EDDYLINE_0.3" for name in functions_of("0.3") - functions_of("0.1")} <= exported


@pytest.mark.parametrize(("soname", "node"), [("0.1", ""), ("0.3", ""), ("1", "EDDYLINE_CXX_0.0")])
def test_a_cxx_program_of_another_release_is_refused(installed, soname, node):
    version = "_ZN8eddyline7versionEv"
    Path("program.c").write_text(f"void {version}(void); int main(void) {{ {version}(); }}")
    Path("old.map").write_text(f"{node} {{ global: *; }};")
    link("program.c", f"libeddyline.so.{soname}", [version], "-Wl,--version-script=old.map")
    assert (node or version) in run("./program", env=installed, status=1 if node else 127)


def test_the_minor_version_moves_with_the_cxx_headers():
    root = HERE.parents[1]
    text = "".join(path.read_text() for path in sorted(root.glob("include/eddyline/*.hpp")))
    fingerprint = hashlib.sha256("".join(re.sub(r"//.*", "", text).split()).encode()).hexdigest()[:12]
    minor = re.search(r"eddyline VERSION (\d+\.\d+)", (root / "CMakeLists.txt").read_text())[1]
    assert CXX_HEADERS.get(minor) == fingerprint, "raise the minor version, and add its row"
