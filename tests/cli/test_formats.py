"""Each format, opened by its own tool: a solid body that turns clockwise on the screen."""

import xml.etree.ElementTree as ET
from pathlib import Path

import cv2
import numpy as np
import pytest
from fields import dataset, table

SCALE, DT = 1e-4, 2e-3
CENTRE = SCALE * 63.5, SCALE * 47.5
UNITS = ("--scale", SCALE, "--dt", DT)


@pytest.fixture(scope="module")
def turning(eddyline, tmp_path_factory):
    """The frames, and the rate in radians per second, which is positive with y down."""
    stem = tmp_path_factory.mktemp("turning") / "t"
    eddyline("synth", "-o", stem, "--flow", "rotation", "--displacement", 3, "--width", 128, "--height", 96)
    truth = cv2.readOpticalFlow(f"{stem}.flo")
    rate = (truth[48, 100, 1] - truth[48, 20, 1]) / 80 / DT
    assert rate > 0
    return (f"{stem}_a.png", f"{stem}_b.png"), rate


def check(x, y, u, v, rate):
    """Positions in metres and velocities in metres per second, in right-handed axes if the rate is negative."""
    errors = np.hypot(u + rate * (y - CENTRE[1]), v - rate * (x - CENTRE[0]))
    assert np.median(errors) < 0.03 * SCALE / DT


@pytest.mark.parametrize(("axis", "sign"), [("down", 1), ("up", -1)])
def test_netcdf_and_derived_quantities(eddyline, turning, axis, sign):
    from pivpy import io

    frames, rate = turning
    eddyline("piv", *frames, "-o", "run.nc", *UNITS, "--y-axis", axis, "--derived", "all")
    run = dataset()
    assert run.u.dims == ("t", "y", "x")
    assert [run[name].units for name in ("x", "u", "vorticity", "q")] == ["m", "m/s", "1/s", "1/s^2"]
    assert (run.attrs["delta_t"], run.attrs["y_axis"]) == (DT, axis)
    expected = {"vorticity": 2 * sign, "divergence": 0, "shear": 0, "q": rate, "swirl": 1}
    assert {name: run[name].median().item() / rate for name in expected} == pytest.approx(expected, rel=0.03, abs=0.02)
    theirs = io.read_piv("run.nc").isel(t=0)
    check(theirs.x, theirs.y, theirs.u, theirs.v, sign * rate)
    assert theirs.chc.mean() > 0.95


def test_derived_quantities_match_numpy_beside_a_mask(eddyline, vortex):
    eddyline(
        "piv", *vortex[:2], "-o", "f.csv", "--y-axis", "up", "--derived", "all", "--polygon", "0,0,39,0,39,159,0,159"
    )
    whole = table()
    assert whole.vorticity.isna().equals(whole.flag == 3)
    field = whole[whole.x > 40]
    axes = field.y.unique(), field.x.unique()
    (uy, ux), (vy, vx) = (np.gradient(field[c].to_numpy().reshape(40, -1), *axes) for c in "uv")
    gradient = np.stack([ux, uy, vx, vy], -1).reshape(-1, 2, 2)
    strain = (gradient + gradient.transpose(0, 2, 1)) / 2
    q = (((gradient - strain) ** 2).sum((1, 2)) - (strain**2).sum((1, 2))) / 2
    swirl = np.linalg.eigvals(gradient).imag.max(axis=1)
    for name, values in {"vorticity": vx - uy, "divergence": ux + vy, "shear": vx + uy, "q": q, "swirl": swirl}.items():
        assert field[name].to_numpy() == pytest.approx(values.ravel(), abs=2e-4 if name == "swirl" else 1e-6)


def test_openpiv_text(eddyline, turning):
    from openpiv import tools

    frames, rate = turning
    eddyline("piv", *frames, "-o", "f.txt", *UNITS, "--polygon", "0,0,15,0,15,15,0,15")
    x, y, u, v, flags, mask = np.loadtxt("f.txt", unpack=True)
    check(x, y, u, v, -rate)
    assert (y[0], mask[0], u[0], mask.sum()) == (y.max(), 1, 0, 16)
    assert (flags == 0).mean() > 0.9
    tools.save("theirs.txt", x, y, u, v, flags, mask)
    assert Path("f.txt").read_text().split("\n")[0] == Path("theirs.txt").read_text().split("\n")[0]


def test_insight_vec(eddyline, turning):
    from pivpy import io

    frames, rate = turning
    eddyline("piv", *frames, "-o", "f.vec", *UNITS)
    field = io.read_piv("f.vec").isel(t=0)
    check(field.x / 1000, field.y / 1000, field.u, field.v, -rate)
    assert field.attrs["delta_t"] == 1e6 * DT
    assert '"X mm", "Y mm", "U m/s"' in Path("f.vec").read_text()
    eddyline("piv", *frames, "-o", "f.vec", "--dt", DT)
    field = io.read_piv("f.vec").isel(t=0)
    check(SCALE * field.x, SCALE * field.y, field.u * SCALE / DT, field.v * SCALE / DT, -rate)


def test_vtk_series(eddyline, turning):
    from vtkmodules.util.numpy_support import vtk_to_numpy
    from vtkmodules.vtkIOXML import vtkXMLImageDataReader

    frames, rate = turning
    eddyline(
        "piv",
        *frames,
        *frames,
        "--pairing",
        "pairs",
        "-o",
        "out",
        "--field-format",
        "vti",
        *UNITS,
        "--derived",
        "vorticity",
    )
    names = [step.get("file") for step in ET.parse("out/fields.pvd").iter("DataSet")]
    assert names == ["field_000001.vti", "field_000002.vti"]
    for name in (names[1], "statistics.vti"):
        reader = vtkXMLImageDataReader(file_name=f"out/{name}")
        reader.Update()
        image = reader.GetOutput()
        points = np.array([image.GetPoint(k) for k in range(image.GetNumberOfPoints())])
        velocity, vorticity = (
            vtk_to_numpy(image.GetPointData().GetArray(array)) for array in ("velocity", "vorticity")
        )
        known = np.isfinite(vorticity)
        check(*points[known].T[:2], *velocity[known].T[:2], -rate)
        assert np.nanmedian(vorticity) == pytest.approx(-2 * rate, rel=0.03)
        assert image.GetFieldData().GetAbstractArray("velocity_unit").GetValue(0) == "m/s"


def test_a_format_without_room_refuses_more_columns(refused, vortex):
    refused("piv", *vortex[:2], "-o", "f.vec", "--derived", "q", words=["--derived"], status=2)
