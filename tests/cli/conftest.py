import os
import subprocess
from pathlib import Path

import pytest


def pytest_addoption(parser):
    parser.addoption("--build-dir", default="build", help="the CMake build folder to test")


@pytest.fixture(scope="session")
def build(request):
    return Path(request.config.getoption("--build-dir")).resolve()


@pytest.fixture(scope="session")
def eddyline(build):
    """Run the program, and check its exit status."""

    def run(*arguments, status=0, env=None, **options):
        command = [build / "bin" / "eddyline", *map(str, arguments)]
        result = subprocess.run(command, capture_output=True, text=True, env=os.environ | (env or {}), **options)
        assert result.returncode == status, result.stderr
        return result

    return run


@pytest.fixture(scope="session")
def vortex(eddyline, tmp_path_factory):
    """Two frames of 200 x 160 pixels that turn clockwise, and their true field."""
    stem = tmp_path_factory.mktemp("vortex") / "v"
    eddyline("synth", "-o", stem, "--flow", "vortex", "--displacement", 3, "--width", 200, "--height", 160)
    return tuple(Path(f"{stem}{end}") for end in ("_a.png", "_b.png", ".flo"))


@pytest.fixture(autouse=True)
def scratch_folder(tmp_path, monkeypatch, build):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def data():
    if "EDDYLINE_DATA" not in os.environ:
        pytest.skip("EDDYLINE_DATA is not set")
    return Path(os.environ["EDDYLINE_DATA"])
