"""Results that come back from xarray, pandas and NumPy, and text that must stay text."""

import csv
import shutil
from pathlib import Path

import numpy as np
import pytest
from fields import dataset, header, table

PACKED = {"dtype": "int16", "scale_factor": 1e-5, "add_offset": 0.01, "_FillValue": -32768}
WATER = "--density=1000"
UNITS = "--scale=5e-5", "--dt=1e-3", "--y-axis=up"


@pytest.fixture
def run(eddyline, recording):
    eddyline("piv", recording, *UNITS, "-o", "run.nc")
    return dataset().drop_encoding()


@pytest.mark.parametrize(
    "save",
    [
        lambda run: run.sortby("y").to_netcdf("back.nc"),
        lambda run: run.sortby("x", ascending=False).transpose("x", "t", "y").to_netcdf("back.nc"),
        lambda run: run.to_netcdf("back.nc", encoding={"u_mean": PACKED, "v_mean": PACKED}),
    ],
)
def test_a_rearranged_run_gives_the_same_pressure(eddyline, run, recording, save):
    save(run)
    for name in ("run", "back"):
        eddyline("pressure", WATER, f"{name}.nc", "-o", f"{name}.csv")
    np.testing.assert_allclose(table("back.csv").pressure, table("run.csv").pressure, atol=0.02)
    assert "mean 0.0" in eddyline("compare", "back.nc", recording / "p.flo").stdout


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda run: run.isel(x=slice(None, None, 2)), "thin both alike"),
        (lambda run: run.drop_isel(y=5), "y is not evenly spaced"),
        (lambda run: run.drop_attrs(), "stripped"),
        (lambda run: run.assign(u_mean=(1000 * run.u_mean).assign_attrs(units="mm/s")), "mm/s"),
    ],
)
def test_what_cannot_be_read_right_is_refused(refused, run, change, cause):
    change(run).to_netcdf("back.nc")
    refused("pressure", WATER, "back.nc", "-o", "p.csv", words=["back.nc", cause])


def test_a_table_without_its_header_is_not_taken_for_pixels(eddyline, refused, vortex):
    eddyline("piv", *vortex[:2], *UNITS, "-o", "field.csv")
    field = table("field.csv")
    np.savetxt("bare.csv", field, delimiter=",", header=",".join(field.columns))
    refused("pressure", WATER, "bare.csv", *UNITS, "-o", "p.csv", words=["bare.csv", "--scale 1 --dt 1"])
    refused("compare", "bare.csv", vortex[2], words=["bare.csv", "not in pixels"])
    eddyline("pressure", WATER, "bare.csv", "--scale=1", "--dt=1", "-o", "bare_p.csv")
    eddyline("pressure", WATER, "field.csv", "-o", "p.csv")
    assert np.ptp(table("bare_p.csv").pressure) == pytest.approx(np.ptp(table("p.csv").pressure), rel=1e-3)


@pytest.mark.parametrize("name", ["r,=1+1,.png", "r;@SUM(1);.png", pytest.param('r, "-2.png', marks=pytest.mark.posix)])
def test_a_file_name_is_no_formula(eddyline, vortex, name):
    eddyline("piv", shutil.copy(vortex[0], name), vortex[1], "-o", "f.csv")
    assert header()["frame-a"] == name
    lines = [line for line in Path("f.csv").read_text().splitlines() if line.startswith("#")]
    cells = [cell for mark in ",;" for row in csv.reader(lines, delimiter=mark) for cell in row]
    assert not any(cell.lstrip(' \\"').startswith(tuple("=+-@")) for cell in cells)


@pytest.mark.parametrize("text", ["{}a = 1", "[{}a]", "b = {{ {}a = 1 }}", 'c = """x""""\n{}a = 1'])
def test_a_deeply_nested_key_is_refused(refused, text):
    Path("deep.toml").write_text(text.format("a." * 100_000))
    refused("piv", "--config", "deep.toml", "-o", "f.csv", words=["deep.toml", "nested"], status=2)


def test_an_unknown_kind_of_file_is_called_that(refused):
    Path("clip.xyz").write_bytes(bytes(range(256)))
    refused("piv", "clip.xyz", "-o", "out/", words=["clip.xyz", "unknown kind"])
