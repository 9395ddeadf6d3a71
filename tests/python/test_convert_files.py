"""eddyline.convert, and .mat files from Python."""

import eddyline
import numpy as np
import pytest
import xarray as xr
from scipy.io import loadmat


def test_a_converted_run_and_a_cut_one_have_the_mean_of_their_fields(recording, tmp_path):
    eddyline.run(recording, tmp_path / "run.nc", preset="fast")
    facts = eddyline.convert(tmp_path / "run.nc", tmp_path / "part", range=(4, None), scale=1e-3, y_axis="up")
    assert facts["fields"].startswith("3 of")
    xr.load_dataset(tmp_path / "run.nc").isel(t=slice(3, 6)).to_netcdf(tmp_path / "cut.nc")
    fields = list(eddyline.load(tmp_path / "run.nc"))[3:]
    wanted = np.ma.array([field.v for field in fields], mask=[field.flag != 0 for field in fields]).mean(axis=0)
    for name in ("part", "cut.nc"):
        np.testing.assert_allclose(eddyline.load(tmp_path / name).mean.v, wanted.filled(np.nan), atol=1e-5)

    fields[0].save(tmp_path / "one.mat")
    np.testing.assert_array_equal(loadmat(tmp_path / "one.mat")["u"], fields[0].u)

    def stop(task, done, fields):
        if done == 2:
            raise KeyboardInterrupt

    before = set(tmp_path.iterdir())
    with pytest.raises(KeyboardInterrupt):
        eddyline.convert([tmp_path / "run.nc"], tmp_path / "stopped", progress=stop)
    assert set(tmp_path.iterdir()) == before


def test_an_open_runs_mean_follows_its_file(recording):
    eddyline.run(recording, "run.nc", preset="fast")
    run = eddyline.load("run.nc")
    before = run.mean.u
    stored = xr.load_dataset("run.nc")
    stored.assign(u=stored.u - 2).to_netcdf("run.nc")
    np.testing.assert_allclose(run.mean.u, before - 2, atol=1e-5)
