"""A camera's file gives the very fields that its frames give as another program reads them."""

from pathlib import Path

import cameras
import cv2
import numpy as np
import pytest
import tifffile
from fields import dataset
from PIL import Image, ImageSequence


@pytest.fixture
def same_as(eddyline):
    def check(source, frames, *options):
        for number, frame in enumerate(frames):
            tifffile.imwrite(f"plain{number}.tif", np.asarray(frame))
        fields = []
        for inputs in (source, "plain*.tif"):
            eddyline("piv", inputs, "-o", "run.nc", "--pairing", "consecutive", "--preset", "fast", *options)
            fields.append(dataset()[["u", "v", "correlation"]])
        assert fields[0].equals(fields[1])
        assert fields[0].sizes["t"] == len(frames) - 1

    return check


def at_depth(film, bits):
    return (film >> max(12 - bits, 0)).astype(np.uint8 if bits == 8 else np.uint16)


def read_photron(path):
    import pyMRAW

    return pyMRAW.load_video(str(path))[0]


def read_davis(path):
    import lvpyio

    return [frame.components["PIXEL"].planes[0] for frame in lvpyio.read_buffer(str(path)).frames]


def test_pco(same_as, film):
    for number, frame in enumerate(film[:2]):
        Path(f"Cam{number}.B16").write_bytes(cameras.b16(frame))
    same_as("Cam*", film[:2])


@pytest.mark.parametrize(("bits", "header"), [(8, "cihx"), (12, "cihx"), (16, "cih")])
def test_photron(same_as, film, bits, header):
    frames = at_depth(film[:2], bits)
    Path("shot").mkdir()
    Path("shot/s.mraw").write_bytes(cameras.mraw(frames, bits))
    Path(f"shot/s.{header}").write_bytes(getattr(cameras, header)(frames, bits))
    assert (read_photron(f"shot/s.{header}") == frames).all()
    same_as(f"shot/s.{header}" if bits == 12 else "shot", frames)


@pytest.mark.parametrize("bits", [8, 10, 12, 16])
def test_phantom(same_as, film, bits):
    Path("s.cine").write_bytes(cameras.cine(at_depth(film[:2], bits), bits))
    if bits != 10:
        return same_as("s.cine", at_depth(film[:2], bits))
    signal = (at_depth(film[:2], bits) - 64.0) / 950  # ITU-R BT.709, from code 64 to 1014
    light = np.where(signal < 0.081, signal / 4.5, ((signal + 0.099) / 1.099) ** (1 / 0.45))
    same_as("s.cine", np.where(signal > 1, 4095, np.rint(64 + 4000 * light)).astype(np.uint16))


@pytest.mark.parametrize("packing", range(4))
def test_lavision(same_as, film, packing):
    Path("s.im7").write_bytes(cameras.im7(film[:2], packing))
    assert (np.array(read_davis("s.im7")) == film[:2]).all()
    same_as("s.im7", film[:2])


@pytest.mark.parametrize("layout", [{"bigtiff": True, "byteorder": ">"}, {"compression": "zlib"}, {"tile": (16, 16)}])
def test_tiff_stacks(same_as, film, layout):
    tifffile.imwrite("stack.TIF", film[:3], photometric="minisblack", **layout)
    same_as("stack.TIF", film[:3])


def test_a_video_is_consecutive(eddyline, same_as, film):
    writer = cv2.VideoWriter("clip é.avi", cv2.VideoWriter.fourcc(*"FFV1"), 25, (64, 48), isColor=False)
    for frame in at_depth(film, 8):
        writer.write(frame)
    writer.release()
    same_as("clip é.avi", at_depth(film, 8))
    assert "consecutive: 3 pairs" in eddyline("piv", "clip é.avi", "-o", "run.nc").stdout


@pytest.mark.plain_build
def test_real_files(eddyline, same_as, data):
    import pims

    formats = data / "formats"
    cine = formats / "phantom-cine/cine_781.cine"
    same_as(cine, [frame[::-1] for frame in pims.Cine(str(cine))])  # its setup asks for a flip, which pims ignores
    photron = formats / "photron-mraw/ball_12bit.cihx"
    same_as(photron, read_photron(photron))
    for plain in Path().glob("plain*"):
        plain.unlink()
    same_as(formats / "lavision/1camera.im7", read_davis(formats / "lavision/1camera.im7"))
    (stack,) = (formats / "tiff-multipage").iterdir()
    same_as(stack, [np.array(page) for page in ImageSequence.Iterator(Image.open(stack))])  # its rows run upwards
    pco = formats / "pco-b16/Cam1_0001A.b16"
    frame = np.fromfile(pco, "<u2")[-1392 * 1040 :].reshape(1040, 1392)
    tifffile.imwrite("moved.tif", np.roll(frame, 3, axis=1))
    eddyline("piv", pco, "moved.tif", "-o", "run.nc")
    tifffile.imwrite("still.tif", frame)
    eddyline("piv", "still.tif", "moved.tif", "-o", "plain.nc")
    np.testing.assert_array_equal(dataset().u, dataset("plain.nc").u)
    (video,) = (data / "real/video-pivlab").glob("*.mp4")
    assert ": 3 pairs" in eddyline("piv", video, "-o", "run.nc", "--range", "60:", "--preset", "fast").stdout


@pytest.mark.parametrize("kind", ["cine", "mraw", "tif"])
def test_a_cut_stack_gives_the_pairs_that_it_holds(eddyline, film, kind):
    with tifffile.TiffWriter("s.tif") as writer:
        for frame in film:
            writer.write(frame)
    Path("s.cine").write_bytes(cameras.cine(film, 16))
    Path("s.mraw").write_bytes(cameras.mraw(film, 16))
    Path("s.cih").write_bytes(cameras.cih(film, 16))
    Path(f"s.{kind}").write_bytes(Path(f"s.{kind}").read_bytes()[:-3000])
    message = eddyline("piv", f"s.{kind}", "-o", "run.nc", "--pairing", "pairs", status=1).stderr
    assert f"s.{kind}, frame 4: " in message
    assert dataset().done.values.tolist() == [1, 0]


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("x.b16", b"GIF89a" * 9, "not a PCO"),
        ("x.b16", cameras.b16(np.zeros((40, 40), "<u2"))[:-1], "truncated"),
        ("x.b16", b"PCO-" + bytes([0, 0, 0, 0, 99, 0, 0, 0]) + b"\x7f" * 99, "too large"),
        ("x.cine", b"CI" + bytes(99), "no frame"),
        ("x.im7", bytes([0, 0, 0, 0, 2, 0]) + bytes(300), "vectors"),
        ("x.im7", cameras.im7(np.arange(3200, dtype="<u2").reshape(2, 40, 40), 1)[:-900], "truncated"),
        ("x.mraw", bytes(99), "no .cihx or .cih"),
        ("x.mp4", b"no video" * 99, "video"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_files(refused, name, content, cause):
    Path(name).write_bytes(content)
    refused("piv", name, name, "-o", "run.nc", words=[name, cause])
