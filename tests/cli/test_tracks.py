"""`eddyline track` and `piv --span`, from files to files."""

from pathlib import Path

import cv2
import films
import numpy as np
import pytest
import trackpy
from fields import dataset, endpoint_error, header, table
from scipy.spatial import KDTree

FIXTURES = Path(__file__).parent / "fixtures"


def save(frames, folder="in"):
    Path(folder).mkdir()
    for k, frame in enumerate(frames):
        cv2.imwrite(f"{folder}/{k:02}.png", frame)


@pytest.fixture
def drifting():
    """Six frames in `in`, whose particles move by (2, 1) px."""
    frames = films.film(lambda at, _: 0 * at + [2, 1], 6, seed=1, side=96, density=0.01).frames
    save(frames)
    return frames


def test_trackpy_takes_the_csv_and_the_netcdf_holds_the_same(eddyline, drifting):
    eddyline("track", "in", "-o", "t.csv", "--plot", "t.png")
    eddyline("track", "in", "-o", "t.nc")
    points, stored = table("t.csv"), dataset("t.nc")
    drift = trackpy.compute_drift(trackpy.filter_stubs(points, 4).reset_index(drop=True))
    assert drift.loc[5, ["x", "y"]].tolist() == pytest.approx([10, 5], abs=0.1)
    for name in stored.data_vars:
        assert stored[name].values == pytest.approx(points[name].to_numpy(), rel=1e-3, abs=1e-5, nan_ok=True)
    assert cv2.imread("t.png").std() > 10


def test_the_files_keep_the_layout_of_version_1(eddyline, drifting):
    eddyline("track", "in", "-o", "t.csv")
    eddyline("track", "in", "-o", "t.nc")
    assert list(table("t.csv")) == list(table(FIXTURES / "tracks-v1.csv"))
    assert header("t.csv")["format"] == header(FIXTURES / "tracks-v1.csv")["format"]
    assert list(dataset("t.nc").variables) == list(dataset(FIXTURES / "tracks-v1.nc").variables)


@pytest.mark.parametrize("name", ["tracks-v1.csv", "tracks-v1.nc"])
def test_stored_tracks_give_their_settings(eddyline, drifting, name):
    eddyline("track", "in", "-o", "t.csv", "--config", FIXTURES / name)
    assert "fast" in Path("t.csv").read_text()


def test_units_masks_and_backgrounds(eddyline, drifting):
    spots = films.film(lambda at, _: 0 * at, 1, seed=2, side=96, density=0.01, noise=0).frames[0]
    save([frame // 2 + spots // 2 for frame in drifting], "lit")
    cv2.imwrite("mask.png", np.where(np.mgrid[:96, :96][1] < 40, 255, 0).astype(np.uint8))
    units = ("--scale", 0.001, "--dt", 0.01)
    eddyline("track", "lit", "-o", "t.csv", "--mask", "mask.png", "--background", "min", *units)
    points = table("t.csv")
    assert points.x.min() > 0.040
    assert len(points) > 200
    assert points[["u", "v"]].median().tolist() == pytest.approx([0.2, 0.1], abs=0.002)
    assert (np.hypot(points.u, points.v) < 0.05).mean() < 0.01  # the spots stand still


def test_a_broken_frame_ends_the_tracks_and_loses_no_others(eddyline, drifting):
    Path("in/03.png").write_bytes(Path("in/03.png").read_bytes()[:200])
    assert "03.png" in eddyline("track", "in", "-o", "t.csv", status=1).stderr
    points = table("t.csv")
    assert set(points.frame) == {0, 1, 2, 4, 5}
    assert not set(points.track[points.frame == 2]) & set(points.track[points.frame == 4])


@pytest.mark.plain_build
def test_bins_resolve_a_layer_thinner_than_a_window(eddyline):
    def profile(y):
        return 1 + np.tanh((y - 48) / 4)

    save(films.film(lambda at, _: np.c_[profile(at[:, 1]), 0 * at[:, 0]], 25, seed=3, side=96, density=0.015).frames)
    eddyline("track", "in", "-o", "b.csv", "--bin", 2, "--plot", "b.png")
    rows = table("b.csv").groupby("y").u.mean().dropna()
    assert np.abs(rows - profile(rows.index.to_numpy())).max() < 0.15
    assert table("b.csv").vv.median() < 0.01
    eddyline("track", "in", "-o", "b.nc", "--bin", 2)
    assert int(dataset("b.nc")["count"].sum()) == table("b.csv")["count"].sum()


@pytest.mark.plain_build
def test_a_steady_flow_has_no_stresses_in_bins(eddyline):
    save(films.film(films.cells(2, 192, drift=0), 16, seed=5, side=128, noise=0.02).frames)
    eddyline("track", "in", "-o", "b.nc", "--bin", 16)
    assert max(dataset("b.nc").uu.mean(), dataset("b.nc").vv.mean()) < 0.005


@pytest.mark.plain_build
def test_the_stresses_of_quiet_fluid_agree_with_piv(eddyline, data):
    options = data / "sequences/jets-10khz", "--roi=0,704,192,192", "--pairing=consecutive"
    eddyline("track", *options, "-o", "b.nc", "--bin", 16)
    eddyline("piv", *options, "-o", "run.nc")
    assert 0.5 < dataset("b.nc").vv.mean() / dataset().vv.mean() < 2


def test_a_gap_bridges_a_dark_frame_and_bins_take_only_single_steps(eddyline, drifting):
    cv2.imwrite("in/03.png", np.random.default_rng(1).integers(3, 8, (96, 96), np.uint8))
    assert "across gaps" in eddyline("track", "in", "-o", "t.csv", "--gap", 1).stdout
    points = table("t.csv")
    assert len(set(points.track[points.frame == 2]) & set(points.track[points.frame == 4])) > 60
    assert header("t.csv")["gap"] == 1
    eddyline("track", "--config", "t.csv", "-o", "b.csv", "--bin", 48)
    assert table("b.csv").u.tolist() == pytest.approx([2] * 4, abs=0.03)


@pytest.mark.plain_build
@pytest.mark.parametrize("gap", [0, 2])
def test_a_resumed_run_gives_the_same_tracks(eddyline, gap):
    save(films.film(films.cells(), 28, seed=6, side=96, density=0.015, noise=0.04, through=0.2).frames)
    options = "in", "--gap", gap, "--preset", "fast"
    eddyline("track", *options, "-o", "whole.csv")
    frame = Path("in/23.png").read_bytes()
    Path("in/23.png").write_bytes(frame[:200])
    eddyline("track", *options, "-o", "t.csv", status=1)
    Path("in/23.png").write_bytes(frame)
    eddyline("track", *options, "-o", "t.csv", "--resume")
    assert table("t.csv").equals(table("whole.csv"))


def test_advice_on_objects_that_are_no_spots(eddyline):
    save([cv2.circle(np.full((96, 96), 200, np.uint8), (40, 60 - 2 * k), 9, 30, 3) for k in range(3)])
    result = eddyline("track", "in", "-o", "t.csv")
    assert "no spots" in result.stdout + result.stderr
    assert table("t.csv").y.tolist() == pytest.approx([60, 58, 56], abs=0.1)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("track in -o t.vti", ["t.vti", ".csv or .nc"]),
        ("track in -o t.csv --bin 0", ["--bin"]),
        ("track in -o t.csv --gap 21", ["gap", "0 to 20"]),
        ("piv in -o r.nc --span 5", ["span", "even"]),
        ("piv in -o r.nc --span 4 --pairing pairs", ["--span", "consecutive"]),
        ("piv in -o r.nc --span 4 --ensemble", ["--ensemble"]),
    ],
)
def test_bad_options(refused, drifting, arguments, words):
    refused(*arguments.split(), words=words, status=2)


def test_tracks_replace_nothing_unasked(refused, drifting):
    refused("track", "in", "-o", "f.csv", words=["f.csv", "--overwrite"], status=2)


def test_a_span_stops_at_a_broken_frame_and_resumes_to_the_same_fields(eddyline, drifting):
    options = ("--span", 4, "--preset", "fast")
    eddyline("piv", "in", "-o", "whole/", *options)
    frame = Path("in/03.png").read_bytes()
    Path("in/03.png").write_bytes(b"")
    eddyline("piv", "in", "-o", "part/", *options, status=1)
    assert [table(path).u.median() for path in Path("part").glob("field_*")] == pytest.approx([2, 2, 2], abs=0.03)
    Path("in/03.png").write_bytes(frame)
    eddyline("piv", "in", "-o", "part/", *options, "--resume")
    for name in ("field_000003.csv", "field_000004.csv"):
        assert table(f"part/{name}").equals(table(f"whole/{name}"))


@pytest.mark.plain_build
def test_pressure_takes_the_measured_acceleration(eddyline):
    """In a uniform flow that gains 0.2 px a frame, dp/dx = -density * 0.2 * scale / dt^2."""
    save(films.film(lambda at, t: 0 * at + [0.2 * t, 0], 6, seed=4, side=128).frames)
    eddyline("piv", "in", "-o", "run.nc", "--span", 6, "--acceleration", "--scale", 0.001, "--dt", 0.01)
    assert float(dataset().acceleration_x[2].median()) == pytest.approx(2, rel=0.02)
    eddyline("pressure", "run.nc", "--time-resolved", "--density", 1000, "-o", "p.nc")
    result = dataset("p.nc")
    assert np.polyfit(result.x, result.pressure[2].mean("y"), 1)[0] == pytest.approx(-2000, rel=0.03)


@pytest.mark.plain_build
def test_it_finds_what_myptv_found(eddyline, data):
    folder = data / "sequences/ptv-myptv"
    eddyline("track", *sorted(folder.glob("*.tif")), "-o", "t.csv", "--background", "mean")
    points, theirs = table("t.csv"), np.loadtxt(folder / "cam1_blobs.txt")
    distances = [
        KDTree(ours[["y", "x"]]).query(theirs[theirs[:, 5] == k, :2])[0] for k, ours in points.groupby("frame")
    ]
    assert (np.concatenate(distances) < 1.5).mean() > 0.9


@pytest.mark.plain_build
def test_a_span_is_better_than_pairs_on_a_simulation(eddyline, data):
    folder = data / "sequences/sequence-fluid-dns"

    def error(span):
        eddyline("piv", *sorted(folder.glob("*.tif")), "-o", "run.nc", "--pairing", "consecutive", "--span", span)
        run = dataset()
        return np.mean(
            [endpoint_error(run.x, run.y, run.u[k], run.v[k], folder / f"truth_{k:02}.flo") for k in range(10)]
        )

    assert error(6) < error(2)
