"""Every kind of job is broken at random points, resumed, and compared with an unbroken run."""

import os
import random
import resource
import shutil
import signal
import subprocess
from pathlib import Path

import numpy as np
import pytest
import rigs
import xarray as xr
from breaks import at_frame, meanwhile
from fields import contents, dataset, header, table

pytestmark = pytest.mark.plain_build
FRAMES = 24
STEREO = "stereo in right --cameras left.yml,right.yml"
JOBS = {
    "piv": "piv in -o run.nc --derived vorticity",
    "folder": "piv in -o run/ --plot mean.png",
    "span": "piv in -o run.nc --span 6",
    "flow": "flow in -o run.nc --method horn-schunck",
    "tensor": "flow in -o run.nc --method tensor --block 4 --warps 1",
    "stereo": f"{STEREO} -o run.nc",
    "stereo-span": f"{STEREO} -o run.nc --span 4",
    "track": "track in -o run.csv",
    "bins": "track in -o run.nc --bin 16",
    "ensemble": "piv in -o run.csv --ensemble",
}


@pytest.fixture(scope="module")
def films(eddyline, tmp_path_factory):
    folder = tmp_path_factory.mktemp("films")
    scene = f"--frames {FRAMES} --width 64 --height 48 --displacement 2 --noise 0.02"
    eddyline("synth", "-o", folder / "planar/in/f", *scene.split())
    rigs.film(folder / "stereo", [rigs.Lens((yaw, 2, 1), (128, 96)) for yaw in (32, -38)], FRAMES)
    (folder / "stereo/left").rename(folder / "stereo/in")
    return folder


def assert_same(name, whole):
    """Sums in another order differ by rounding."""
    if name.suffix == ".nc":
        xr.testing.assert_allclose(dataset(name), dataset(whole / name), rtol=1e-5, atol=1e-9)
    elif name.suffix == ".csv":
        assert header(name) == header(whole / name)
        np.testing.assert_allclose(table(name), table(whole / name), rtol=1e-5, atol=1e-9)


@pytest.mark.parametrize("seed", range(int(os.environ.get("EDDYLINE_BREAK_SEEDS", "2"))))
@pytest.mark.parametrize("kind", JOBS)
def test_a_run_that_is_broken_at_random_ends_as_an_unbroken_one(build, eddyline, films, kind, seed):
    shutil.copytree(films / ("stereo" if "stereo" in kind else "planar"), ".", dirs_exist_ok=True)
    at_frame("", 0)
    inputs, frames = set(contents()), sorted(Path("in").glob("*.png"))
    job = [*JOBS[kind].split(), "--pairing", "consecutive"]
    eddyline(*job, overwrite=False)
    results, whole = set(contents()) - inputs, Path("..", Path.cwd().name + "-whole")
    for name in results:
        os.renames(name, whole / name)
    resumed = [*job, "--overwrite" if kind == "ensemble" else "--resume"]  # an ensemble is written whole or not at all
    job = [*resumed, "--threads", "1"]  # more would run ahead of the frame at which it is to break

    def attempt(**options):
        return subprocess.run([build / "bin/eddyline", *job], capture_output=True, **options).returncode

    def with_signal(number):
        heed = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)  # noqa: E731 (a shell's background job ignores it)
        assert attempt(env=os.environ | at_frame(frames[place], number), preexec_fn=heed) in (-number, 128 + number)

    def with_full_disk():
        limit = chance.randrange(100, 3000)
        assert attempt(preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit))) == 1

    def with_input(spoil):
        last = frames[-1 - chance.randrange(2)]
        kept = last.read_bytes()
        assert meanwhile(build, job, frames[place], lambda: spoil(last))[0] == 1
        last.write_bytes(kept)

    chance = random.Random(f"{kind} {seed}")
    early = [lambda: with_signal(signal.SIGINT), lambda: with_signal(signal.SIGKILL), with_full_disk]
    late = [lambda: with_input(Path.unlink), lambda: with_input(lambda path: shutil.copy(frames[0], path))]
    steps = [*chance.sample(early, 3), late[seed % 2]]
    for step, first in zip(steps, range(2, 18, 4), strict=True):
        place = first + chance.randrange(2)
        step()
    eddyline(*resumed, overwrite=False)
    assert set(contents()) - inputs == results
    for name in results:
        assert_same(name, whole)
