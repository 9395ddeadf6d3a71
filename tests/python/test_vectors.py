"""Other programs' vectors, our own text read back, and the comparison of any two results."""

import json
import os
import pickle
import subprocess
import sys
from dataclasses import replace
from functools import partial
from pathlib import Path

import cv2
import eddyline as el
import numpy as np
import pytest
import vector_files as made
import xarray as xr
from scipy.interpolate import RegularGridInterpolator
from vector_files import DT, SCALE, random_flow

FIXTURES = Path(made.__file__).parent / "fixtures"
SI = {"input_units": "m,m/s", "input_y_axis": "up"}
pytestmark = pytest.mark.filterwarnings("ignore:.*no line names its columns")


def write(name, content):
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return name


def in_file_units(field):
    return field.to_xarray(**field.file_units)


def check(field, flow):
    found = in_file_units(field)
    assert (found.attrs["y_axis"], found.x.units, found.u.units) == ("up", "m", "m/s")
    np.testing.assert_allclose(found.x, flow.x[0], atol=2e-6)
    np.testing.assert_allclose(found.y, flow.y[:, 0], atol=2e-6)
    np.testing.assert_array_equal(field.flag, flow.flag)
    parts = [found[name] for name in "uvw" if name in found]
    np.testing.assert_allclose(parts, np.where(flow.flag == 3, np.nan, flow.parts), atol=2e-4)


@pytest.mark.parametrize("packing", [0, 2, 20])
@pytest.mark.parametrize("kind", [1, 2, 3, 4, 5])
def test_vc7_is_read_as_lavision_reads_it(kind, packing):
    import lvpyio

    for mask in (False, True):
        flow = random_flow(kind + packing + mask, 3 if kind > 3 else 2)
        flow = flow if kind % 2 else flow.without_replaced()
        field = el.load(write("B1.VC7", made.vc7(flow, kind, packing, mask=mask)))
        check(field, flow)
        assert field.file_units["dt"] == pytest.approx(DT)
        theirs = lvpyio.read_buffer("B1.VC7")[0].as_masked_array()
        np.testing.assert_allclose(theirs["v"].data[flow.flag < 3], flow.parts[1][flow.flag < 3], atol=1e-5)


TEXTS = {  # the writer, the components, whether it marks replaced vectors, and what it leaves unsaid
    "davis.txt": (made.davis_txt, 2, False, {}),
    "davis3.txt": (made.davis_txt, 3, False, {}),
    "davis.dat": (made.davis_dat, 3, False, {"input_units": "mm,m/s"}),
    "davis.csv": (made.davis_csv, 3, False, {}),
    "dantec.txt": (made.dantec, 2, True, {}),
    "dantec.csv": (partial(made.dantec, delimiter=","), 2, True, {}),
    "insight.VEC": (made.insight, 2, False, {}),
    "block.dat": (made.tecplot_block, 2, False, {"input_y_axis": "up"}),
    "openpiv.vec": (made.openpiv, 2, True, {"input_units": "m,m/s"}),
    "pivlab.txt": (made.pivlab, 2, True, {}),
    "pivlab_blanks": (partial(made.pivlab, delimiter=" "), 3, True, {}),
    "pivlab_bare.txt": (partial(made.pivlab, header=False), 3, True, SI),
}


@pytest.mark.parametrize("name", TEXTS)
def test_text_is_read_and_asks_for_just_what_it_lacks(name):
    writer, parts, marks_replaced, hints = TEXTS[name]
    for seed, encoding in enumerate(["utf-8", "utf-8-sig", "utf-16"]):
        flow = random_flow(seed, parts) if marks_replaced else random_flow(seed, parts).without_replaced()
        write(name, writer(flow).replace("\n", "\r\n" if seed else "\n").encode(encoding))
        check(el.load(name, **hints), flow)
    for key in hints:
        with pytest.raises(el.Error, match=f"{name}.*--{key.replace('_', '-')}"):
            el.load(name, **(hints | {key: None}))


@pytest.mark.parametrize("writer", [made.dantec, made.insight, made.pivlab])
def test_a_stated_scale_and_interval_give_the_true_pixels(writer):
    flow = random_flow(4)
    field = el.load(write("f.txt", writer(flow)))
    np.testing.assert_allclose(field.x, flow.x[0] / SCALE, atol=1e-3)
    np.testing.assert_allclose(field.v[flow.flag == 0], -flow.parts[1][flow.flag == 0] * DT / SCALE, atol=1e-3)


@pytest.mark.parametrize("seed", range(20))
def test_any_order_and_rounded_positions(seed):
    rng = np.random.default_rng(seed)
    flow = random_flow(seed).without_replaced()
    spacing = rng.uniform(5e-4, 3e-3)
    flow.x, flow.y = (axis * spacing / (SCALE * made.STEP) + rng.uniform(-0.1, 0.1) for axis in (flow.x, flow.y))
    x, y, u, v = flow.columns(missing=np.nan)
    order = rng.permutation(x.size)
    text = "v;Y;u;X\n" + made.lines([v, y, u, x], ";", "%.4f", lambda values: values.ravel()[order]).replace(".", ",")
    field = el.load(write("f.txt", text), **SI)
    np.testing.assert_array_equal(field.flag, flow.flag)
    np.testing.assert_allclose(in_file_units(field).u, u, atol=1e-4)
    np.testing.assert_allclose(in_file_units(field).x, x[0], atol=1e-4)


@pytest.mark.parametrize("shift", [0, -1])
def test_a_y_that_points_down_keeps_its_origin(shift):
    flow = random_flow(0).without_replaced()
    flow.x, flow.y = flow.x + shift, flow.y + shift
    x, y, u, v = flow.columns(missing=np.nan)
    found = in_file_units(el.load(write("f.txt", made.lines([x, y, u, v], " ")), **SI | {"input_y_axis": "down"}))
    sign = 1 if found.attrs["y_axis"] == "down" else -1
    np.testing.assert_allclose(found.x, x[0], atol=1e-7)
    np.testing.assert_allclose(sign * found.y, y[::-1, 0], atol=1e-7)
    np.testing.assert_allclose(sign * found.v, v[::-1], atol=1e-6)


@pytest.mark.parametrize("spacings", [(1, 2), (3, 2), (1.03, 1)])
def test_unequal_spacings_are_interpolated(spacings):
    x, y = np.meshgrid(spacings[0] * np.arange(30), spacings[1] * np.arange(20))
    with pytest.warns(UserWarning, match="interpolated to a square grid"):
        found = in_file_units(el.load(write("f.txt", made.lines([x, y, x + 2 * y, x * y], " ")), **SI))
    np.testing.assert_allclose(np.diff(found.x), min(spacings))
    np.testing.assert_allclose(found.u, (found.x + 2 * found.y).T, atol=0.05)
    assert max(x.max() - found.x.max(), y.max() - found.y.max()) < min(spacings)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda text: text[: text.rindex("\n", 0, -1) + 1], "promises"),
        (lambda text: text[:-9], "do not fill 5 columns"),
        (lambda text: text.replace(", 1\n", ", one\n", 1), 'line 2: "one"'),
        (lambda text: text + "ZONE I=2\n", "second zone"),
        (lambda text: text.replace("U m/s", "U [knots]"), "unknown unit"),
        (lambda text: text.replace(" mm", " pixel"), "only one is in pixels"),
        (lambda text: "Notes on the run\n", "no rows of x, y, u and v"),
    ],
)
def test_damaged_text_is_refused(change, cause):
    with pytest.raises(el.Error, match=f"f.vec.*{cause}"):
        el.load(write("f.vec", change(made.insight(random_flow(0)))))


def test_a_cut_vc7_is_refused():
    for packing in (0, 2, 20):
        whole = made.vc7(random_flow(0), 3, packing)
        for length in range(1, len(whole) - 60, 37):
            with pytest.raises(el.Error, match=r"f\.vc7"):
                el.load(write("f.vc7", whole[:length]))


def test_a_folder_is_a_run_in_natural_order():
    flows = [replace(random_flow(0), parts=np.full_like(random_flow(0).parts, k)) for k in (1, 2, 10)]
    for number, flow in zip((1, 2, 10), flows, strict=True):
        write(f"run/B{number}.vc7", made.vc7(flow, 3, time=number))
    write("run/readme.txt", "Taken on 1 2 2020 at 5 m/s\n")
    for field, flow in zip(el.load("run"), flows, strict=True):
        check(field, flow)
    write("run/B2.vc7", made.vc7(replace(flows[0], x=flows[0].x + 1e-3), 3))
    with pytest.raises(el.Error, match=r"B2.vc7.*B1.vc7.*grid"):
        el.load("run")[1]
    write("run/B3.txt", made.davis_txt(flows[0]))
    with pytest.raises(el.Error, match="mixes"):
        el.load("run")


def test_pivpys_netcdf():
    from pivpy import io

    flows = [random_flow(0, shape=(5, 7)).without_replaced() for _ in range(4)]
    for k, flow in enumerate(flows):
        flow.parts += k
        write(f"run/f{k}.vec", made.insight(flow))
    xr.concat([io.read_piv(f"run/f{k}.vec") for k in range(4)], "t").to_netcdf("pivpy.nc")
    with pytest.raises(el.Error, match=r"--input-units.*--input-y-axis"):
        el.load("pivpy.nc")
    run = el.load("pivpy.nc", input_units="mm,m/s", input_y_axis="up")
    for k in (0, 1, 2, 3, 1):
        check(run[k], flows[k])


@pytest.mark.parametrize("units", [{}, {"scale": 3e-8}, {"dt": 1e-3}, {"scale": 2e-4, "dt": 0.01, "y_axis": "up"}])
@pytest.mark.parametrize("kind", ["txt", "vec"])
def test_our_own_text_reads_back(vortex, kind, units):
    mask = np.zeros((160, 200), bool)
    mask[:40, :40] = True
    field = el.piv(*vortex[:2], roi=(8, 4, 160, 100), mask=mask, preset="fast")
    field.flag[-1, -1] = el.Flag.REPLACED
    field.save(f"f.{kind}", **units)
    back = el.load(f"f.{kind}")
    for name in ("x", "y", "u", "v", "flag", "frame_shape"):
        np.testing.assert_allclose(getattr(back, name), getattr(field, name), atol=1e-4)
    assert (back.file_units["scale"], back.file_units["dt"]) == (units.get("scale"), units.get("dt"))
    assert el.compare(f"f.{kind}", vortex[2])["mean_px"] < 0.1
    assert el.compare(FIXTURES / f"field-v1.{kind}", FIXTURES / "field-v1.csv")["rms"] < 1e-7


@pytest.mark.parametrize("kind", ["txt", "vec"])
def test_a_folder_of_our_own_text(recording, kind):
    for name in (kind, "csv"):
        el.run(recording, f"{name}/", field_format=name, scale=1e-4, dt=0.01, preset="fast")
    run = el.load(kind)
    assert len(run) == 6
    assert el.compare(kind, "csv", field=4)["rms"] < 1e-7 < el.compare(kind, "csv", field=[4, 5])["rms"]
    assert el.compare(kind, "csv")["rms"] == 0
    assert run.mean.file_units == run[0].file_units
    np.testing.assert_allclose(run.mean.v, el.load("csv").mean.v)


def test_a_stereo_vec_reads_back_and_is_not_planar_to_pivpy():
    from pivpy import io

    field = el.load(FIXTURES / "stereo-v2.csv")
    field.save("f.vec", dt=1e-3)
    back = el.load("f.vec")
    assert back.rectification == field.rectification
    np.testing.assert_allclose([back.u, back.v, back.w], [field.u, field.v, field.w], atol=1e-5)
    with pytest.raises(ValueError, match=r"(?i)unsupported|no reader"):
        io.read_piv("f.vec")


def test_openpivs_own_result_is_compared_in_pixels(vortex):
    from openpiv import pyprocess, tools

    a, b = (cv2.imread(str(path), 0).astype(np.int32) for path in vortex[:2])
    u, v, _ = pyprocess.extended_search_area_piv(a, b, window_size=24, overlap=12, search_area_size=24, backend="scipy")
    x, y = pyprocess.get_coordinates(a.shape, 24, 12)
    tools.save("theirs.txt", *tools.transform_coordinates(x, y, u, v))
    found = el.compare("theirs.txt", vortex[2], input_units="px")
    assert found["unit"] == "px/frame"
    assert max(found["mean"], found["mean_px"]) < 0.15 * found["rms_speed"]


@pytest.mark.parametrize("seed", range(5))
def test_compare_on_different_grids_agrees_with_scipy(seed):
    fine = random_flow(seed, 3, (30, 30))
    fine.flag = np.where(np.random.default_rng(seed).random((30, 30)) < 0.9, 0, fine.flag)
    coarse = random_flow(seed + 9, 3)
    coarse.x, coarse.y = 1.7 * coarse.x + 1.1e-5, 1.7 * coarse.y + 1.1e-5
    write("fine.vc7", made.vc7(fine, 5))
    write("coarse.txt", made.pivlab(coarse))
    known = np.moveaxis(np.where(fine.flag == 0, fine.parts, np.nan), 0, -1)
    at_nodes = RegularGridInterpolator((fine.y[:, 0], fine.x[0]), known, bounds_error=False)((coarse.y, coarse.x))
    difference = (at_nodes - np.moveaxis(coarse.parts, 0, -1))[(coarse.flag == 0) & np.isfinite(at_nodes[..., 0])]
    for sign, names in ((1, ("fine.vc7", "coarse.txt")), (-1, ("coarse.txt", "fine.vc7"))):
        found = el.compare(*names)
        assert (found["unit"], found["nodes"]) == ("m/s", len(difference))
        assert found["mean"] == pytest.approx(np.linalg.norm(difference, axis=1).mean(), rel=1e-4)
        np.testing.assert_allclose([found[f"mean_{c}"] for c in "uvw"], sign * difference.mean(axis=0), atol=1e-4)
        np.testing.assert_allclose([found[f"rms_{c}"] for c in "uvw"], np.sqrt((difference**2).mean(axis=0)), rtol=1e-4)


def test_compare_prints_draws_and_refuses(eddyline, refused, vortex):
    flow = random_flow(0).without_replaced()
    write("a.txt", made.davis_txt(flow))
    write("b.vec", made.insight(replace(flow, parts=flow.parts - [[[0.3]], [[0.4]]])))
    assert "difference: mean 0.5 m/s" in eddyline("compare", "a.txt", "b.vec", "--plot", "d.svg").stdout
    assert "difference (m s⁻¹)" in Path("d.svg").read_text()
    assert json.loads(eddyline("compare", "a.txt", "b.vec", "--json").stdout) == el.compare("a.txt", "b.vec")
    write("far.vec", made.insight(replace(flow, x=flow.x + 1)))
    refused("compare", "a.txt", "far.vec", words=["far.vec (x from 1.0", "share no place"])
    refused("compare", "a.txt", vortex[2], words=["a.txt", "m/s", "px/frame"])
    refused("compare", "a.txt", "b.vec", "--input-units", "mm", words=["--input-units", "mm,m/s"], status=2)


def test_pressure_of_another_programs_field(eddyline):
    flow = random_flow(0, shape=(20, 20))
    x, y = flow.x - flow.x.mean(), flow.y - flow.y.mean()
    write("f.txt", made.openpiv(replace(flow, parts=100 * np.array([-y, x]), flag=0 * flow.flag)))
    eddyline("pressure", "f.txt", "--density=1000", "--input-units=m,m/s", "-o", "p.csv")
    found = np.genfromtxt([line for line in Path("p.csv").read_text().splitlines() if line[0] != "#"], delimiter=",")
    assert np.ptp(found[1:, -1]) == pytest.approx(np.ptp(500 * 100**2 * (x**2 + y**2)), rel=0.02)


def test_whatever_we_wrote_is_drawn_or_named(eddyline, refused, film):
    np.save("film.npy", film)
    write("table.csv", "x,y,u,v\n" + "".join(f"{4 * x},{4 * y},1,{y}\n" for y in range(8) for x in range(8)))
    eddyline("plot", "table.csv", "-o", "copy.csv")
    for words in ("fine.nc --bin 0.5", "fine.csv --bin 0.5", "bins.nc --bin 8", "tracks.csv", "tracks.nc"):
        eddyline("track", "film.npy", "--preset", "fast", "-o", *words.split())
    for words in ("copy.csv", "fine.nc", "fine.csv", "bins.nc --quantity uv"):
        eddyline("plot", *words.split(), "-o", "f.png", "--overwrite")
    for name, kind in (("tracks.csv", "tracks"), ("tracks.nc", "tracks"), (FIXTURES / "curves-v1.csv", "curves")):
        refused("plot", name, "-o", "g.png", words=[f"holds {kind}"])


def test_runs_and_frames_outlast_a_change_of_folder_and_pickle(film):
    for folder, frames in (("a", film), ("b", film[::-1])):
        Path(folder).mkdir()
        for k, frame in enumerate(frames):
            cv2.imwrite(f"{folder}/f{k}.png", frame)
        for output in ("run.nc", "run/"):
            el.run(folder, f"{folder}/{output}", pairing="consecutive", preset="fast")
    os.chdir("a")
    opened = [el.load("run.nc"), el.load("run"), el.read_frames("f*.png")]
    os.chdir("../b")
    for *runs, frames in (opened, pickle.loads(pickle.dumps(opened))):
        assert all(run[2].u.mean() > 0 < run.mean.u.mean() for run in runs)
        np.testing.assert_array_equal(frames, film)
    *runs, frames = pickle.loads(pickle.dumps([whole[::-1][1:] for whole in opened]))
    np.testing.assert_array_equal(runs[0][0].u, opened[0][1].u)
    np.testing.assert_array_equal(frames, film[-2::-1])


@pytest.mark.parametrize("name", ["saved.csv", "saved.nc"])
def test_a_saved_field_still_tells_that_its_units_are_nominal(name):
    x, y = (at.ravel() for at in np.meshgrid(np.arange(5) * 1.5, np.arange(4) * 1.5))
    np.savetxt("other.txt", np.column_stack([x, y, x, y]), header="x y u v")
    field = el.load("other.txt", input_units="mm,m/s", input_y_axis="up")
    field.save(name, **field.file_units)
    for option in ("scale", "dt"):
        with pytest.raises(el.InvalidArgument, match=f"--{option} cannot"):
            el.convert(name, "again.csv", **{option: 1e-4})


def test_a_second_thread_reads_quietly():
    script = (
        "import eddyline, sys, threading\n"
        "def read(name): eddyline.load(sys.argv[1])[0].save(name)\n"
        "read('a.nc'); (thread := threading.Thread(target=read, args=['b.nc'])).start(); thread.join()"
    )
    command = [sys.executable, "-c", script, FIXTURES / "run-v1.nc"]
    assert subprocess.run(command, capture_output=True, check=True).stderr == b""


def test_the_public_samples(data):
    import lvpyio

    formats = data / "formats"
    for path in (formats / "vectors-davis").rglob("*.[vV][cC]7"):
        theirs, ours = lvpyio.read_buffer(str(path))[0].as_masked_array(), in_file_units(el.load(path))
        for name in theirs.dtype.names:
            np.testing.assert_allclose(ours[name], theirs[name].filled(np.nan), rtol=1e-5, atol=1e-7)
    for other in ("stereo.txt", "stereo.dat"):
        found = el.compare(
            formats / "vectors-davis/stereo.VC7", formats / "vectors-davis" / other, input_units="mm,m/s"
        )
        assert (found["nodes"], found["rms"] < 1e-4) == (8325, True)
    for name, hints, counts in (
        ("dantec/Export.txt", {}, [5532, 219, 0, 709]),
        ("pivlab/PIVlab_0001.txt", SI, [7732, 1188, 0, 7696]),
    ):
        assert list(np.bincount(el.load(formats / f"vectors-{name}", **hints).flag.ravel())) == counts
    for path in (formats / "vectors-insight").iterdir():
        np.testing.assert_array_equal(
            el.load(path).flag.ravel() == 0, np.loadtxt(path, delimiter=",", skiprows=1)[:, 4] > 0
        )
