"""convert and .mat files, as xarray, SciPy and Octave read them."""

import shutil
import subprocess
import tomllib
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from fields import contents, dataset, header, table
from scipy.io import loadmat

FIXTURES = Path(__file__).parent / "fixtures"


@pytest.fixture(scope="module")
def measured(eddyline, recording, tmp_path_factory):
    folder = tmp_path_factory.mktemp("measured")
    common = ("--preset", "fast", "--polygon", "0,0,30,0,0,30", "--derived", "vorticity")
    eddyline("piv", recording, "-o", folder / "px.nc", *common)
    eddyline("piv", recording, "-o", folder / "si.nc", *common, "--scale", 2e-4, "--dt", 0.01, "--y-axis", "up")
    return folder


@pytest.fixture(autouse=True)
def here(measured, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(measured, tmp_path, dirs_exist_ok=True))


def assert_same(found, wanted, tolerance=1e-3):
    assert set(found.variables) == set(wanted.variables)
    for name, values in wanted.variables.items():
        assert found[name].attrs == values.attrs
        if values.dtype.kind == "f":
            np.testing.assert_allclose(found[name], values, atol=tolerance * np.nanmax(abs(values)), err_msg=name)
        else:
            np.testing.assert_array_equal(found[name], values, err_msg=name)


def test_other_units_give_what_measuring_with_them_gives(eddyline):
    eddyline("convert", "px.nc", "-o", "a.nc", "--scale", 7, "--dt", 3, "--y-axis", "up")
    eddyline("convert", "a.nc", "-o", "b.nc", "--scale", 2e-4, "--dt", 0.01)
    assert_same(dataset("b.nc"), dataset("si.nc"))
    settings = tomllib.loads(dataset("b.nc").settings)
    assert settings["preset"] == "fast"
    assert [line.split("/")[-1] for line in settings["conversions"]] == [
        "px.nc --scale 7 --dt 3 --y-axis up",
        "a.nc --scale 0.0002 --dt 0.01",
    ]
    eddyline("piv", "--config", "b.nc", "-o", "one.csv", "--range", 2)
    np.testing.assert_allclose(table("one.csv").v, dataset("b.nc").v[1].values.ravel(), atol=0.01)


def test_parts_in_any_format_join_to_the_whole(eddyline):
    eddyline("convert", "si.nc", "-o", "first/", "--range", ":2")
    eddyline("convert", "si.nc", "-o", "third.csv", "--range", 3, "--y-axis", "down")
    eddyline("convert", "si.nc", "-o", "rest.nc", "--range", "4:")
    assert not eddyline("convert", "first", "third.csv", "rest.nc", "-o", "all.nc").stderr.count("warning")
    assert_same(dataset("all.nc"), dataset("si.nc"), 5e-3)
    assert sorted(path.name for path in Path("first").iterdir()) == [
        "field_000001.csv",
        "field_000002.csv",
        "settings.toml",
        "statistics.csv",
    ]


def test_a_frame_s_name_comes_back_from_a_folder_as_it_was(eddyline):
    run = dataset("px.nc")
    run["frame_a"] = run.frame_a.astype(object)
    run.frame_a[0] = 'C:\\runs\\"a",-1.tif'
    run.to_netcdf("named.nc")
    eddyline("convert", "named.nc", "-o", "named/")
    eddyline("convert", "named", "-o", "again.nc")
    assert dataset("again.nc").frame_a[0] == run.frame_a[0]


def test_a_second_recording_follows_the_first_in_number_and_time(eddyline):
    run = dataset("px.nc")
    run.assign(time=("t", 0.5 * np.arange(6)), interval_ratio=("t", np.ones(6))).to_netcdf("a.nc")
    shutil.copy("a.nc", "b.nc")
    assert "start again" in eddyline("convert", "a.nc", "b.nc", "-o", "both.nc", "--range", "3::2").stderr
    both = dataset("both.nc")
    assert list(both.t) == [3, 5, 7, 9, 11]
    assert list(both.time) == [1, 2, 3, 4, 5]
    assert list(both.frame_a) == list(run.frame_a[[2, 4, 0, 2, 4]])


def test_a_range_and_a_region_have_their_own_statistics(eddyline):
    run = dataset("si.nc")
    part = run.isel(t=slice(1, 5), x=slice(2, 9), y=slice(3, 8))
    corners = ",".join(f"{float(at):.6g}" for at in (part.x[-1], part.y[0], part.x[0], part.y[-1]))
    eddyline("convert", "si.nc", "-o", "part.nc", "--range", "2:5", "--region", corners, "--derived", "q")
    found = dataset("part.nc")
    for name in ("t", "x", "y", "u", "v", "sigma_v", "flag"):
        np.testing.assert_allclose(found[name], part[name], rtol=1e-6)
    u, v = (part[name].where(part.flag == 0).astype(float) for name in "uv")
    np.testing.assert_allclose(found.v_mean, v.mean("t"), rtol=1e-5)
    np.testing.assert_allclose(found.uv, xr.cov(u, v, "t", ddof=0), atol=1e-10)
    assert {"vorticity", "q", "q_mean"} <= set(found)


def test_a_mean_field_keeps_its_statistics_in_the_new_units(eddyline):
    eddyline("convert", "px.nc", "-o", "run/")
    eddyline("convert", "run/statistics.csv", "-o", "m.nc", "--scale", 2e-4, "--dt", 0.01, "--y-axis", "up")
    eddyline("convert", "m.nc", "-o", "m.csv")
    found, wanted = table("m.csv"), dataset("si.nc")
    for name in ("count", "uv", "v_rms", "effective_count", "sigma_v_mean", "sigma_uv"):
        np.testing.assert_allclose(found[name], wanted[name].values.ravel(), atol=1e-3 * float(abs(wanted[name]).max()))


def test_a_placed_stereo_field_is_scaled_and_mirrored_about_its_origin(eddyline):
    source = FIXTURES / "stereo-v2.csv"
    before, placed = table(source), header(source)
    eddyline("convert", source, "-o", "a.nc", "--scale", 2 * placed["scale"], "--y-axis", "down")
    eddyline("convert", "a.nc", "-o", "a.csv")
    for name, factor in {"x": 2, "y": -2, "u": 2, "v": -2, "w": 2, "sigma_w": 2, "residual": 1}.items():
        rounding = 5e-4 if name == "sigma_w" else 1e-5  # the file keeps four digits of an uncertainty
        np.testing.assert_allclose(table("a.csv")[name], factor * before[name], rtol=rounding, atol=1e-9, err_msg=name)
    for name, factor in {"sheet-z": 2, "sheet-slope-x": 1, "sheet-slope-y": -1}.items():
        assert header("a.csv")[name] == pytest.approx(factor * placed[name])
    eddyline("convert", "a.csv", "-o", "a.vec", "--scale", placed["scale"])
    x, y, z = np.loadtxt("a.vec", skiprows=1, delimiter=",")[:, :3].T / 1000
    np.testing.assert_allclose(y, before.y, atol=1e-8)
    sheet = placed["sheet-z"] + placed["sheet-slope-x"] * x + placed["sheet-slope-y"] * y
    np.testing.assert_allclose(z, sheet, atol=1e-8)


@pytest.mark.parametrize("ending", ["txt", "vec", "vti", "flo"])
def test_other_formats_are_those_of_a_measurement(eddyline, vortex, ending):
    options = ("--preset", "fast", "--roi", "16,8,64,48")
    eddyline("piv", *vortex[:2], "-o", "f.nc", *options)
    eddyline("piv", *vortex[:2], "-o", "direct", "--field-format", ending, *options)
    eddyline("convert", "f.nc", "-o", "out", "--field-format", ending)
    name = f"field_000001.{ending}"
    assert Path("out", name).read_bytes() == Path("direct", name).read_bytes()


def test_what_does_not_fit_or_would_be_lost_is_refused(eddyline, refused):
    eddyline("convert", "px.nc", "-o", "small.nc", "--region", "0,0,40,40")
    eddyline("convert", "px.nc", "-o", "run")
    eddyline("convert", "px.nc", "-o", "broken")
    Path("broken/field_000004.csv").write_text("x,y,u,v\n1,1,0,0\n")
    for arguments, words in [
        ("px.nc si.nc -o a.nc", "0.0002 m/px"),
        ("px.nc small.nc -o a.mat", "nodes"),
        ("px.nc ./px.nc -o a.nc", "twice"),
        ("px.nc -o px.nc --overwrite", "overwrite an input"),
        ("run -o run/ --overwrite", "overwrite an input"),
        ("run/field_000002.csv -o run/ --overwrite", "overwrite an input"),
        ("run -o run/field_000002.csv --range 1 --overwrite", "overwrite an input"),
        ("px.nc -o si.nc", "--overwrite"),
        ("px.nc -o run", "--overwrite"),
        ("px.nc -o a.csv", "there are 6"),
        ("px.nc -o a.nc --range 7:", "only 6"),
        ("px.nc -o a.nc --region 500,0,600,50", "fewer than"),
        ("px.nc -o a.vec --range 1 --y-axis down", "points up"),
    ]:
        refused("convert", *arguments.split(), words=words, status=2)
    before = contents()
    for output in ("run", "new/folder/", "si.nc", "a.mat"):
        assert "field 4" in eddyline("convert", "broken", "-o", output, "--overwrite", status=2).stderr
    assert contents() == before


def test_another_programs_files_keep_their_units_which_cannot_be_corrected(eddyline, refused):
    x, y = (at.ravel() for at in np.meshgrid(np.arange(5) * 1.5 - 3, np.arange(4) * 1.5 + 10))
    for k in (1, 2):
        np.savetxt(f"b{k}.txt", np.column_stack([x, y, k * x, y - k]), header="x y u v")
    eddyline("convert", "b1.txt", "b2.txt", "-o", "b.nc", "--input-units", "mm,m/s", "--input-y-axis", "up")
    found = dataset("b.nc")
    np.testing.assert_allclose(found.u_mean[0], 1500 * found.x, atol=1e-6)
    np.testing.assert_allclose(found.v_mean[:, 0], 1000 * found.y - 1.5, rtol=1e-6)
    refused("convert", "b.nc", "-o", "c.nc", "--scale", 1e-4, words="does not state the scale", status=2)
    refused("convert", "b.nc", "-o", "c.nc", "--dt", 1e-4, words="does not state the interval", status=2)


def test_scipy_reads_a_run_and_a_pair(eddyline, vortex):
    eddyline("convert", "si.nc", "-o", "run.mat")
    run, found = dataset("si.nc"), loadmat("run.mat", simplify_cells=True)
    np.testing.assert_array_equal([found["x"], found["y"]], np.meshgrid(run.x, run.y))
    for name, values in run.data_vars.items():
        if values.ndim == 3 and name != "chc":
            wanted, own = values.transpose("y", "x", "t"), found[name]
        elif values.ndim == 2:
            wanted, own = values, found["statistics"][name]
        else:
            continue
        np.testing.assert_allclose(own, wanted, atol=1e-3 * float(abs(wanted).max()), err_msg=name)
        assert found["units"][name] == values.units
    assert list(found["pair"]) == list(run.t)
    assert list(found["frame_b"]) == list(run.frame_b)
    assert (found["info"]["y_axis"], found["info"]["dt"]) == ("up", 0.01)

    frame = shutil.copy(vortex[0], "Düse 水 🌊.png")
    for output in ("f.mat", "f.csv"):
        eddyline("piv", frame, vortex[1], "-o", output, "--preset", "fast")
    found = loadmat("f.mat", simplify_cells=True)
    np.testing.assert_allclose(found["v"].ravel(), table().v, rtol=1e-6)
    assert tomllib.loads(found["info"]["settings"])["frame-a"] == frame


def test_the_stored_mat_file_has_the_layout_of_today(eddyline):
    eddyline("convert", FIXTURES / "run-v1.nc", "-o", "run.mat")
    found = loadmat("run.mat", simplify_cells=True)
    for name, value in loadmat(FIXTURES / "run-v1.mat", simplify_cells=True).items():
        if isinstance(value, dict):
            assert set(value) <= set(found[name])
        elif not name.startswith("__"):
            np.testing.assert_array_equal(found[name], value, strict=True)


@pytest.mark.plain_build
@pytest.mark.skipif(not shutil.which("octave"), reason="needs Octave")
def test_octave_reads_a_run(eddyline):
    eddyline("convert", "si.nc", "-o", "run.mat")
    script = """load run.mat; assert(size_equal(x, y, u(:, :, 1), statistics.uv));
        printf('%s %s %.9g %.9g %.9g %.9g', units.v, frame_a{2}, ...
            x(9, 12), y(9, 12), v(9, 12, 5), statistics.uv(9, 12))"""
    command = ["octave", "--no-gui", "--no-window-system", "--norc", "--quiet", "--eval", script]
    unit, frame, *numbers = subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()
    run = dataset("si.nc")
    node = run.isel(y=8, x=11)
    assert (unit, frame) == ("m/s", run.frame_a[1])
    np.testing.assert_allclose(np.array(numbers, float), [node.x, node.y, node.v[4], node.uv], rtol=1e-3)


@pytest.mark.plain_build
def test_a_run_beyond_the_size_of_a_mat_variable_is_refused(refused):
    axes = {"t": np.arange(1, 8194), "y": np.arange(256.0), "x": np.arange(256.0)}
    steady = {name: (("y", "x"), np.zeros((256, 256), np.float32)) for name in ("u", "v", "flag")}
    xr.Dataset(steady, axes, dataset("px.nc").attrs).to_netcdf("long.nc")
    refused("convert", "long.nc", "-o", "a.mat", words="8191 of these 8193 fields", status=2)


@pytest.mark.parametrize(
    "kind", ["cut", "as many others", "joined", "long and shifted", "without statistics", "files removed"]
)
def test_statistics_of_other_fields_are_not_shown(eddyline, kind):
    run = dataset("px.nc")
    fields = run.drop_vars([name for name in run.data_vars if "t" not in run[name].dims])
    changed = {
        "as many others": run.isel(t=[0, 0, 1, 1, 2, 2]),
        "joined": xr.concat([run, run.isel(t=[5])], "t", data_vars="all"),
        "long and shifted": run.assign(u=run.u - 2, count=run["count"] * 60).isel(t=np.arange(360) % 6),
        "without statistics": fields,
    }.get(kind, run.isel(t=[0, 1, 4]))
    changed.to_netcdf("changed.nc")
    if kind == "files removed":
        eddyline("convert", "px.nc", "-o", "folder")
        for number in (3, 4, 6):
            Path(f"folder/field_{number:06}.csv").unlink()
    eddyline("plot", "folder" if kind == "files removed" else "changed.nc", "-o", "mean.csv")
    u = changed.u.astype(float).where(changed.flag == 0)
    np.testing.assert_array_equal(table("mean.csv")["count"], u.count("t").values.ravel())
    np.testing.assert_allclose(table("mean.csv").u, u.mean("t").values.ravel(), atol=1e-5)
