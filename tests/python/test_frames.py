"""Every kind of file gives the pixels that another program wrote into it, or shows of it."""

import subprocess
from pathlib import Path

import cameras
import cv2
import eddyline as el
import h5py
import numpy as np
import pims
import pytest
import tifffile
from PIL import Image, ImageOps

SHAPE = (37, 51)
TYPES = ["u1", "i1", "<u2", ">u2", "<i2", ">i4", "<u4", "<i8", ">u8", "<f2", ">f4", "<f8"]


def noise(*shape, top=100):
    return np.random.default_rng(1).integers(0, top, shape)


def same(path, expected, atol=0, **options):
    frames = np.array(list(el.read_frames(path, **options)), float)
    np.testing.assert_allclose(
        frames, np.array(expected, float).reshape(frames.shape[0], *np.shape(expected)[-2:]), atol=atol
    )


def ffmpeg(*arguments, data=None):
    return subprocess.run(["ffmpeg", "-v", "error", *arguments], input=data, stdout=-1, check=True).stdout


@pytest.mark.parametrize("kind", TYPES)
def test_numbers_of_every_type(kind):
    stack = (noise(3, *SHAPE) - (0 if "u" in kind else 50)).astype(kind)
    tifffile.imwrite("strips.tif", stack, photometric="minisblack", rowsperstrip=5)
    tifffile.imwrite("tiles.tif", stack, photometric="minisblack", tile=(16, 32), compression="zlib")
    np.save("c.npy", stack)
    np.save("fortran.npy", np.asfortranarray(stack))
    with h5py.File("s.h5", "w") as file:
        file.create_dataset("entry/data", data=stack, compression="gzip")
        file["entry/times"] = np.arange(3)
    for path in sorted(Path().iterdir()):
        same(path, stack)


@pytest.mark.parametrize("bits", [2, 4, 10, 12, 14])
def test_packed_tiff_rows_of_an_odd_width(bits):
    frame = noise(*SHAPE, top=2**bits).astype("u2" if bits > 8 else "u1")
    tifffile.imwrite("f.tif", frame, bitspersample=bits)
    same("f.tif", frame)


def test_colour_in_every_layout_and_alpha_is_ignored():
    colour = noise(*SHAPE, 4, top=256).astype("u1")
    tifffile.imwrite("alpha.tif", colour, photometric="rgb", extrasamples=["unassalpha"])
    tifffile.imwrite("planar.tif", np.moveaxis(colour[..., :3], -1, 0), photometric="rgb", planarconfig="separate")
    Image.fromarray(colour).save("alpha.png")
    for name in ("f.bmp", "f.ppm"):
        Image.fromarray(colour[..., :3]).save(name)
    np.save("f.npy", colour)
    for path in sorted(Path().iterdir()):
        same(path, colour[..., :3] @ [0.299, 0.587, 0.114], atol=1e-3)
        same(path, colour[..., 0], channel="red")
        same(path, colour[..., 2], channel=3)


@pytest.mark.parametrize("kind", ["png", "tif", "bmp"])
def test_a_palette_shows_its_colours(kind):
    image = Image.fromarray(noise(*SHAPE, 3, top=256).astype("u1")).quantize(40)
    image.save(f"f.{kind}")
    same(f"f.{kind}", np.array(image.convert("RGB"))[..., 1], channel="green")


@pytest.mark.parametrize("layout", ["monob", "gray", "pal8", "rgb555le", "rgb565le", "bgr24", "bgra"])
def test_bmp_as_ffmpeg_writes_it_and_opencv_reads_it(layout):
    Image.fromarray(noise(*SHAPE, 3, top=256).astype("u1")).save("f.png")
    subprocess.run(["ffmpeg", "-v", "error", "-i", "f.png", "-pix_fmt", layout, "f.bmp"], check=True)
    same("f.bmp", cv2.imread("f.bmp")[..., 1], **({} if layout in ("monob", "gray") else {"channel": "green"}))


@pytest.mark.parametrize("bits", [4, 8])
@pytest.mark.parametrize("seed", range(4))
def test_run_lengths_in_a_bmp_as_pillow_reads_them(bits, seed):
    rng, codes = np.random.default_rng(seed), b""
    for _ in range(SHAPE[0]):
        left = SHAPE[1]
        while left > 0:
            count = min(2 * int(rng.integers(1, 9)), left)
            literal = rng.bytes(count * bits // 8)
            if count > 2 and count % 2 == 0 and rng.random() < 0.5:
                codes += bytes([0, count]) + literal + bytes(len(literal) % 2)
            else:
                codes += bytes([count]) + rng.bytes(1)
            left -= count
        codes += bytes(2)
    Path("f.bmp").write_bytes(cameras.bmp(bits, 8 // bits, codes + b"\0\1", rng.bytes(4 << bits), SHAPE[::-1]))
    same("f.bmp", np.array(Image.open("f.bmp").convert("RGB"))[..., 0], channel="red")


def test_a_bmp_whose_rows_start_at_the_top():
    frame = noise(32, 36, top=256).astype("u1")
    Path("f.bmp").write_bytes(
        cameras.bmp(8, 0, frame.tobytes(), np.arange(256, dtype="u1").repeat(4).tobytes(), (36, -32))
    )
    same("f.bmp", frame)


@pytest.mark.parametrize("binary", [0, 1])
@pytest.mark.parametrize("dtype", ["u1", "u2"])
def test_pgm_and_ppm_as_opencv_writes_them(binary, dtype):
    colour = noise(*SHAPE, 3, top=np.iinfo(dtype).max + 1).astype(dtype)
    cv2.imwrite("f.ppm", colour, [cv2.IMWRITE_PXM_BINARY, binary])
    cv2.imwrite("f.pgm", colour[..., 0], [cv2.IMWRITE_PXM_BINARY, binary])
    Path("f.pgm").write_bytes(b"P%c # 1 2 3\r\n" % (50 + 3 * binary) + Path("f.pgm").read_bytes()[3:])
    same("f.ppm", colour[..., 0], channel="blue")
    same("f.pgm", colour[..., 0])


def test_odd_bitmaps_as_opencv_reads_them():
    Path("f.pgm").write_text("P2 6 5 100 " + " ".join(map(str, noise(30, top=120))) + "\n")
    grey = np.arange(256, dtype="u1").repeat(4).tobytes()
    Path("f.bmp").write_bytes(cameras.bmp(8, 1, bytes([4, 9, 1, 7, 3, 8, 4, 200, 4, 5, 0, 1]), grey))  # no ends of rows
    for name in ("f.pgm", "f.bmp"):
        same(name, cv2.imread(name, cv2.IMREAD_GRAYSCALE))


@pytest.mark.parametrize("tag", range(1, 9))
def test_orientation_tags(tag):
    image = Image.fromarray(noise(*SHAPE, top=256).astype("u1"))
    exif = Image.Exif()
    exif[274] = tag
    for name in ("f.png", "f.jpg"):
        image.save(name, exif=exif)
        same(name, ImageOps.exif_transpose(Image.open(name)), atol=1)
    tifffile.imwrite("f.tif", np.array(image), extratags=[(274, "H", 1, tag)])
    same("f.tif", ImageOps.exif_transpose(Image.open("f.png")))


@pytest.mark.parametrize("turn", [0, 90, -90, 180])
@pytest.mark.parametrize(("flip_h", "flip_v"), [(0, 0), (1, 0), (0, 1)])
def test_cine_flips_and_turns(turn, flip_h, flip_v):
    frames = noise(2, *SHAPE).astype("<u2")
    Path("f.cine").write_bytes(cameras.cine(frames, 16, {756: flip_h, 760: flip_v, 884: turn}))
    same("f.cine", np.rot90(frames[:, :: 1 - 2 * flip_v, :: 1 - 2 * flip_h], turn // 90, (1, 2)))


def test_cine_time_stamps_agree_with_pims(data):
    path = data / "formats/phantom-cine/cine_781.cine"
    theirs = np.array([fraction for _, fraction in pims.Cine(str(path)).frame_time_stamps])
    np.testing.assert_allclose(el.read_frames(path).times, theirs - theirs[0], atol=1e-6)


def test_the_rounding_of_cine_time_stamps_is_no_change_of_rate():
    times = np.round(np.arange(10) / 90_000, 6)
    Path("f.cine").write_bytes(cameras.cine(noise(10, 32, 32), 16, times=times))
    np.testing.assert_allclose(np.diff(el.read_frames("f.cine").times), 1 / 90_000, rtol=1e-3)


def test_ten_bit_cine_codes_follow_the_makers_table():
    Path("f.cine").write_bytes(cameras.cine(np.arange(1024).reshape(1, 32, 32), 10))
    levels = el.read_frames("f.cine")[0].ravel().astype(int)
    np.testing.assert_allclose(levels[[16, 64, 96, 1014, 1015]], [19, 64, 94, 4064, 4095], atol=1)
    assert (np.diff(levels) >= 0).all()
    assert levels[1014] - levels[1004] == pytest.approx(84, abs=1)


@pytest.mark.parametrize(("kind", "mosaic"), [(3, [[200, 30], [100, 200]]), (4, [[100, 200], [200, 30]])])
def test_a_bayer_sensor_gives_each_colour(kind, mosaic):
    Path("f.cine").write_bytes(cameras.cine(np.tile(mosaic, (1, 16, 16)), 16, {808: kind}))
    for channel, level in {"red": 100, "green": 200, "blue": 30}.items():
        same("f.cine", np.full((32, 32), level), channel=channel)


@pytest.mark.parametrize("width", [49, 50, 51, 52])
def test_twelve_bit_im7_of_any_width(width):
    frames = noise(2, 33, width, top=4096).astype("<u2")
    Path("f.im7").write_bytes(cameras.im7(frames, 3))
    same("f.im7", frames)


@pytest.mark.parametrize(
    ("name", "axes", "options"),
    [
        ("f.tif", "TCYX", {"imagej": True}),
        ("f.tif", "TCYX", {"imagej": True, "truncate": True, "byteorder": ">"}),
        ("f.ome.tif", "TCYX", {}),
        ("f.ome.tif", "CTYX", {}),
        ("f.tif", "CTYX", {}),
    ],
)
def test_channels_are_not_times(name, axes, options):
    stack = noise(5, 2, *SHAPE).astype("u2")
    stored = stack if axes == "TCYX" else stack.swapaxes(0, 1)
    tifffile.imwrite(name, stored, metadata={"axes": axes}, photometric="minisblack", **options)
    with pytest.raises(el.InvalidArgument, match="2 channels"):
        el.read_frames(name)
    same(name, stack[:, 1], channel=2)
    same(name, stored, channel="all")


def test_a_stacks_interval_and_its_slices():
    stack = noise(5, *SHAPE).astype("u2")
    tifffile.imwrite("f.tif", stack, imagej=True, metadata={"axes": "TYX", "finterval": 4, "tunit": "ms"})
    tifffile.imwrite("f.ome.tif", stack, metadata={"axes": "TYX", "TimeIncrement": 0.004})
    for name in ("f.tif", "f.ome.tif"):
        np.testing.assert_allclose(el.read_frames(name).times, 0.004 * np.arange(5))
    tifffile.imwrite("z.tif", np.stack([stack] * 2), imagej=True, metadata={"axes": "TZYX"})
    with pytest.raises(el.InvalidArgument, match="slices"):
        el.read_frames("z.tif")


def test_two_recordings_are_read_but_not_tracked_as_one():
    stack = noise(6, *SHAPE).astype("u2")
    np.save("on.npy", stack[3:])
    np.save("off.npy", stack[:3])
    same(".", stack)
    with pytest.raises(el.InvalidArgument, match="two recordings"):
        el.track(".")


def test_hdf5_with_numbered_datasets_or_several():
    stack = noise(11, *SHAPE).astype("u2")
    with h5py.File("f.h5", "w") as file:
        for number, frame in enumerate(stack):
            file[f"frame{number}"] = frame
    same("f.h5", stack)
    with h5py.File("f.h5", "a") as file:
        file["dark"] = stack[3]
    with pytest.raises(el.InvalidArgument, match="1 for dark, 2 for frame0"):
        el.read_frames("f.h5")
    same("f.h5", stack, channel=2)


@pytest.mark.parametrize("turn", [90, 180, 270])
def test_a_video_is_what_ffmpeg_shows(turn):
    data = noise(2, 32, 48, top=256).astype("u1").tobytes()
    ffmpeg(*["-f", "rawvideo", "-pix_fmt", "gray", "-s", "48x32", "-i", "-", "-pix_fmt", "yuv420p", "f.mp4"], data=data)
    cos, sin = (round(65536 * part(np.radians(turn))) for part in (np.cos, np.sin))
    video = bytearray(Path("f.mp4").read_bytes())
    at = video.rindex(b"tkhd") + 44
    video[at : at + 20] = np.array([cos, sin, 0, -sin, cos], ">i4").tobytes()
    Path("turned.mp4").write_bytes(video)
    shown = np.frombuffer(ffmpeg("-i", "turned.mp4", "-f", "rawvideo", "-pix_fmt", "gray", "-"), "u1")
    same("turned.mp4", shown.reshape((2, 32, 48) if turn == 180 else (2, 48, 32)), atol=1)


def test_a_deep_video_keeps_its_bits_in_any_order_of_reading():
    stack = noise(6, *SHAPE, top=65536).astype("<u2")
    command = "-f rawvideo -pix_fmt gray16le -s 51x37 -r 240 -i - -c:v ffv1 f.mkv"
    ffmpeg(*command.split(), data=stack.tobytes())
    frames = el.read_frames("f.mkv")
    for index in (4, 2, 5, 3, 0, 4):
        np.testing.assert_array_equal(frames[index], stack[index])
    np.testing.assert_allclose(np.diff(frames.times), 1 / 240, rtol=1e-2)
