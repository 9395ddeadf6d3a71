"""Channels, positions and separate recordings are not taken for time; and files that are read with a word, or named."""

import shutil
import subprocess
from pathlib import Path

import cv2
import numpy as np
import pytest
import tifffile
from fields import dataset

FAST = "--preset=fast", "-o", "run.nc"
IN_TURN = "--pairing=consecutive", *FAST


def drifting(step, count=4):
    """Frames of a texture that moves right by `step` whole pixels. Each step has its own texture."""
    texture = cv2.GaussianBlur(np.random.default_rng(step + 9).random((48, 160)), (0, 0), 1)
    texture = cv2.normalize(texture, None, 20, 230, cv2.NORM_MINMAX).astype(np.uint8)
    return np.array([texture[:, 48 - k * step : 112 - k * step] for k in range(count)])


def save(names, frames):
    for name, frame in zip(names, frames, strict=False):
        Path("in", name).parent.mkdir(parents=True, exist_ok=True)
        tifffile.imwrite(Path("in", name), frame, photometric="minisblack")


def video(name, frames, options=""):
    command = f"ffmpeg -v error -f rawvideo -pix_fmt gray -s 64x48 -r 30 -i - -crf 8 {options} -pix_fmt yuv420p {name}"
    subprocess.run(command.split(), input=frames.tobytes(), check=True)


def shifts():
    return dataset().u.median(["x", "y"]).to_numpy().tolist()


@pytest.mark.parametrize(
    "name",
    [
        "series_t{t:03}_ch{c:02}.tif",
        "img_channel{c:03}_position000_time{t:09}_z000.tif",
        "xy01t{t}c{c}.tif",
        "C{c}-film{t:04}.tif",
        "cells_w{c}_s1_t{t}.TIF",
    ],
)
def test_channels_in_names_are_chosen(eddyline, refused, name):
    for c, step in enumerate((2, -1)):
        save([name.format(t=t, c=c) for t in range(4)], drifting(step))
    refused("piv", "in", *IN_TURN, words=["2 channels", "--channel"], status=2)
    assert "warning" not in eddyline("piv", "in", "--channel=2", *IN_TURN).stderr
    assert shifts() == pytest.approx([-1] * 3, abs=0.05)


@pytest.mark.parametrize(
    ("name", "kinds", "word"),
    [
        ("t{t}_z{k}", "01", "slices"),
        ("Pos{k}_t{t:03}", "01", "positions"),
        ("img_{t:09}_{k}_000", ["GFP", "Cy5"], "channels"),
        ("pump_{k}_{t:03}", ["on", "off"], "recordings"),
        ("run{k}_{t}", "12", "recordings"),
        ("2024-05-0{k}_{t:04}", "12", "recordings"),
        ("{k}/{t:03}", "AB", "recordings"),
        ("t{t:03}_s{k}", "12", "channels"),
    ],
)
def test_other_axes_in_names_are_refused(refused, name, kinds, word):
    for k in kinds:
        save([name.format(t=t, k=k) + ".tif" for t in range(4)], drifting(2))
    inputs = sorted(Path("in").iterdir()) if "/" in name else ["in"]
    refused("piv", *inputs, *IN_TURN, words=[word, "not one series"], status=2)


@pytest.mark.parametrize(
    ("names", "pairing"),
    [
        ("00-00-00-23 00-00-00-24 00-00-01-00 00-00-01-01", "consecutive"),
        ("2024-01-30 2024-01-31 2024-02-01 2024-02-02", "consecutive"),
        ("100_9998 100_9999 101_0001 101_0002", "consecutive"),
        ("12-00-58 12-00-59 12-01-00 12-01-01", "consecutive"),
        ("t_7_500 t_7_750 t_8_000 t_8_250", "consecutive"),
        ("t0.8 t0.9 t1.0 t1.1", "consecutive"),
        ("f1_exposure52 f2_exposure48 f3_exposure52 f4_exposure47", "consecutive"),
        ("test1 test2 test3 test4", "consecutive"),
        ("x1_1 x1_2 x2_1 x2_2", "consecutive"),
        ("p1_a p1_b p2_a p2_b", "consecutive"),
        ("C001_1 C001_2 C002_1 C002_2", "auto"),
        ("c001a c001b c002a c002b", "auto"),
        ("p1_0 p1_1 p2_0 p2_1", "pairs"),
    ],
)
def test_clocks_and_exposures_are_one_series(eddyline, names, pairing):
    save([f"{name}.tif" for name in names.split()], drifting(2))
    assert "warning" not in eddyline("piv", "in", f"--pairing={pairing}", *FAST).stderr
    np.testing.assert_allclose(shifts(), 2, atol=0.05)


def test_no_pair_leads_from_one_position_to_another(refused):
    save([f"t{t}_pos{k}.tif" for t in range(2) for k in range(2)], drifting(2))
    refused("piv", "in", "--pairing=pairs", *FAST, words=["positions", "not one series"], status=2)


def test_separate_recordings_are_joined_only_on_request(eddyline, refused):
    Path("clips").mkdir()
    frames = drifting(2, 6)
    for k in range(2):
        video(f"clips/VID_{k}.mp4", frames[3 * k : 3 * k + 3])
    refused("piv", "clips", *FAST, words=["VID_0.mp4 and", "two recordings"], status=2)
    assert "warning" not in eddyline("piv", "clips", "--channel=all", *FAST).stderr
    assert shifts() == pytest.approx([2] * 5, abs=0.05)

    save(["on.tif", "off.tif", "film.tif", "film_1.tif"], [frames[:3], frames[3:]] * 2)
    refused("piv", "in/o*", *IN_TURN, words=["two recordings"], status=2)
    assert "parts of one recording" in eddyline("piv", "in/f*", *IN_TURN).stderr


@pytest.mark.parametrize("name", ["f.ome.tif", "f.tif"])
def test_the_series_of_one_file_are_chosen(eddyline, refused, name):
    with tifffile.TiffWriter(name) as file:
        for steps in ((2, 1), (-1, -2)):
            stack = np.stack([drifting(step) for step in steps], 1)
            file.write(stack, photometric="minisblack", metadata={"axes": "TCYX"})
    refused("piv", name, *IN_TURN, words=["2 series", "1 to 4"], status=2)
    for channel, step in ((2, 1), (3, -1)):
        eddyline("piv", name, f"--channel={channel}", *IN_TURN)
        assert shifts() == pytest.approx([step] * 3, abs=0.05)


def test_positions_whose_pages_alternate_as_micro_manager_stores_them(eddyline):
    images = "".join(
        '<Image><Pixels DimensionOrder="XYCZT" SizeT="4">'
        + "".join(f'<TiffData FirstT="{t}" IFD="{2 * t + position}"/>' for t in range(4))
        + "</Pixels></Image>"
        for position in range(2)
    )
    pages = np.stack([drifting(2), drifting(-1)], 1).reshape(8, 48, 64)
    tifffile.imwrite("f.tif", pages, description=f"<OME>{images}</OME>", metadata=None)
    eddyline("piv", "f.tif", "--channel=2", *IN_TURN)
    assert shifts() == pytest.approx([-1] * 3, abs=0.05)


@pytest.mark.parametrize("name", ["f.ome.tif", "f.tif"])
def test_frames_that_were_appended_one_by_one_are_times(eddyline, name):
    with tifffile.TiffWriter(name) as file:
        for frame in drifting(2):
            file.write(frame)
    assert "warning" not in eddyline("piv", name, *IN_TURN).stderr
    assert shifts() == pytest.approx([2] * 3, abs=0.05)


@pytest.mark.parametrize(("layout", "metadata"), [(None, {}), ("separate", {}), ("separate", None), ("contig", {})])
def test_channels_without_a_name(eddyline, refused, layout, metadata):
    stack = np.stack([drifting(2), drifting(-1)], -1 if layout == "contig" else 1)
    tifffile.imwrite("f.tif", stack, photometric="minisblack", planarconfig=layout, metadata=metadata)
    refused("piv", "f.tif", *IN_TURN, words=["2 channels"], status=2)
    assert "warning" not in eddyline("piv", "f.tif", "--channel=2", *IN_TURN).stderr
    assert shifts() == pytest.approx([-1] * 3, abs=0.05)


def test_a_channel_that_is_not_there_gets_a_warning(eddyline):
    save(["f.tif"], [drifting(2)])
    assert "--channel does nothing" in eddyline("piv", "in", "--channel=2", *IN_TURN).stderr


@pytest.mark.parametrize(("captured", "rate"), [(240, 240), (2, 2), (31, 30)])
def test_a_phones_slow_motion_and_time_lapse(eddyline, captured, rate):
    video("f.mp4", drifting(2), f"-movflags use_metadata_tags -metadata com.android.capture.fps={captured}.0")
    assert ("were captured" in eddyline("piv", "f.mp4", "--dt=auto", *FAST).stderr) == (rate != 30)
    assert shifts() == pytest.approx([2 * rate] * 3, rel=0.03)


@pytest.mark.parametrize(("saved", "numbered", "rate"), [(1, 1, 500), (1, 2, 250), (5, 1, 100), (5, 5, 100)])
def test_a_photron_header_times_the_images_beside_it(eddyline, saved, numbered, rate):
    save([f"S0001{1 + numbered * k:06}.tif" for k in range(4)], drifting(2))
    Path("in/S0001.cih").write_text(f"#Camera Information Header\r\nRecord Rate(fps) : 500\r\nSave Step : {saved}\r\n")
    eddyline("piv", "in", "--dt=auto", *IN_TURN)
    assert shifts() == pytest.approx([2 * rate] * 3, rel=0.03)
    np.testing.assert_allclose(dataset().time, np.arange(3) / rate)
    video("S0001.mp4", drifting(2))
    shutil.copy("in/S0001.cih", ".")
    eddyline("piv", "S0001.mp4", "--dt=auto", *FAST)
    assert shifts() == pytest.approx([1000 / saved] * 3, rel=0.03)


def test_the_header_of_a_real_export(eddyline, data):
    options = "--dt=auto", "--range=:1", "--roi=0,0,64,64"
    assert "(10000 a second)" in eddyline("piv", data / "sequences/jets-10khz", *options, *IN_TURN).stdout


def test_a_mosaic_without_a_tag_gets_a_warning(eddyline):
    save(["a.tif", "b.tif"], np.uint8(np.tile(drifting(2), (2, 2)) * np.tile([[1, 0.12], [0.06, 1]], (48, 64))))
    assert "mosaic" in eddyline("piv", "in", *FAST).stderr


def test_numbers_as_extensions(eddyline, refused):
    save([f"cam1.{10001 + k}" for k in range(4)], drifting(2))
    Path("in/notes.1").write_text("no image")
    eddyline("piv", "in", *IN_TURN)
    assert shifts() == pytest.approx([2] * 3, abs=0.05)
    save([f"cam2.{10001 + k}" for k in range(4)], drifting(2))
    refused("piv", "in", *IN_TURN, words=["two cameras"], status=2)


@pytest.mark.parametrize("extension", ["nd2", "seq", "spe", "czi", "lif", "set", "CR2", "dng"])
def test_a_format_that_is_not_read_is_named(refused, extension):
    Path("in").mkdir()
    name = f"in/f.{extension}"
    is_raw = extension in ("CR2", "dng")
    if is_raw:
        with tifffile.TiffWriter(name) as file:
            file.write(np.zeros((32, 32, 3), np.uint8), subfiletype=1, subifds=1, metadata=None)
            file.write(drifting(2)[0], metadata=None)
    else:
        Path(name).write_bytes(bytes(range(256)))
    word = "camera RAW" if is_raw else "DaVis set" if extension == "set" else extension.upper()
    for given in (name, "in"):
        refused("piv", given, *FAST, words=[name, word, "convert"])
