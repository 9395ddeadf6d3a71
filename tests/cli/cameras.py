"""Writers of the cameras' formats, for tests and as seeds for the fuzzer."""

import io
import struct
import sys
import zlib
from pathlib import Path

import numpy as np


def packed(frames, bits, order="big"):
    shifts = np.arange(bits)[:: -1 if order == "big" else 1]
    return np.packbits((frames.reshape(-1, 1) >> shifts & 1).astype(np.uint8), bitorder=order).tobytes()


def b16(frame):
    height, width = frame.shape
    return (
        struct.pack("<4s6i", b"PCO-", 128 + 2 * frame.size, 128, width, height, -1, 0).ljust(128, b"\0")
        + frame.tobytes()
    )


def cine(frames, bits, settings=(), times=None):
    """`settings` maps offsets in the setup to numbers."""
    count, height, width = frames.shape
    setup = bytearray(11000)
    setup[140:144] = struct.pack("<2sH", b"ST", len(setup))
    for offset, value in dict(settings).items():
        struct.pack_into("<i", setup, offset, value)
    if times is not None:
        stamps = (np.array(times) * 2**32).astype("<u8") + (1_700_000_000 << 32)
        setup += struct.pack("<IHH", 8 + 8 * count, 1002, 0) + stamps.tobytes()
    table = 84 + len(setup)
    head = struct.pack(
        "<2sHHHiIiIIIIQ", b"CI", 44, 2 if 808 in settings else 0, 1, 0, count, 0, count, 44, 84, table, 0
    )
    packing = {10: 256, 12: 1024}.get(bits, 0)
    head += struct.pack(
        "<IiiHHIIiiII", 40, width, height, 1, 8 if bits == 8 else 16, packing, width * height * bits // 8, 0, 0, 0, 0
    )
    bodies = [packed(frame, bits) if packing else frame[::-1].astype(f"<u{bits // 8}").tobytes() for frame in frames]
    offsets = table + 8 * count + (8 + len(bodies[0])) * np.arange(count, dtype="<i8")
    return head + setup + offsets.tobytes() + b"".join(struct.pack("<II", 8, len(body)) + body for body in bodies)


def imx(values):
    code, last = bytearray([1, 1, 0]), 0
    for value in values.ravel().tolist():
        step, last = value - last, value
        if abs(step) < 8:
            code += bytes([129, (step & 15) << 4 | 8])
        else:
            code += struct.pack("<b", step) if abs(step) < 127 else struct.pack("<BH", 128, value)
    return bytes(code)


def twelve_bit_rows(frames):
    whole = frames.shape[2] // 4 * 4
    return b"".join(packed(row[:whole], 12, "little") + row[whole:].tobytes() for frame in frames for row in frame)


def npy(array):
    np.save(buffer := io.BytesIO(), array)
    return buffer.getvalue()


def im7(frames, packing):
    count, height, width = frames.shape
    deflated = zlib.compress(frames.tobytes())
    body = [frames.tobytes(), imx(frames), struct.pack("<i", len(deflated)) + deflated, twelve_bit_rows(frames)][
        packing
    ]
    return struct.pack("<4h4i", 0, packing, -4, 0, width, height, 1, count).ljust(256, b"\0") + body + bytes(8)


def mraw(frames, bits):
    return packed(frames, 12) if bits == 12 else frames.astype(f"<u{bits // 8}").tobytes()


def cihx(frames, bits):
    count, height, width = frames.shape
    return (
        b"CIHX\0\xff\n"
        + (
            "<cih><fileInfo><date>2020/1/1</date></fileInfo><basicInfo><comment/></basicInfo><deviceInfo><deviceName>x</deviceName></deviceInfo>"
            "<recordInfo><recordRate>100</recordRate><shutterSpeed>100</shutterSpeed></recordInfo>"
            f"<frameInfo><totalFrame>{count}</totalFrame><recordedFrame>{count}</recordedFrame></frameInfo>"
            "<imageFileInfo><fileFormat>MRaw</fileFormat></imageFileInfo>"
            f"<imageDataInfo><resolution><width>{width}</width><height>{height}</height></resolution>"
            f"<colorInfo><bit>{bits}</bit></colorInfo><effectiveBit><depth>{bits}</depth><side>Lower</side></effectiveBit>"
            "</imageDataInfo>\n</cih>\n"
        ).encode()
    )


def cih(frames, bits):
    count, height, width = frames.shape
    return (
        "#Camera Information Header\r\nFile Format : MRaw\r\nOriginal Total Frame : 99\r\n"
        f"Total Frame : {count}\r\nImage Width : {width}\r\nImage Height : {height}\r\nColor Bit : {bits}\r\n"
        f"EffectiveBit Depth : {bits}\r\nEffectiveBit Side : Lower\r\n"
    ).encode()


def bmp(bits, compression, pixels, table, size=(4, 4)):
    """`table` is the palette, or the channels' masks."""
    header = struct.pack("<IiiHHI20x", 40, *size, 1, bits, compression) + table
    return b"BM" + struct.pack("<I4xI", 14 + len(header) + len(pixels), 14 + len(header)) + header + pixels


def write_seeds(folder):
    """One small, valid file of each kind, in a folder named after its extension."""
    frames = (np.arange(48, dtype="<u2") ** 2 % 251).reshape(2, 4, 6)
    csv = b'# frame-height = 9\n# y-axis = "up"\n# scale = 2\nx,y,u,v,flag\n1,1,0,0,0\n2,1,0.5,nan,3\n'
    seeds = {
        "b16": [b16(frames[0])],
        "bmp": [
            bmp(8, 0, bytes(range(16)), bytes(1024)),
            bmp(4, 2, bytes([3, 0x12, 0, 0, 0, 3, 0x12, 0x30, 0, 2, 0, 1, 0, 1]), bytes(64)),
            bmp(16, 3, bytes(range(32)), struct.pack("<3I", 0xF800, 0x7E0, 0x1F)),
        ],
        "pnm": [b"P2 # two pixels\n2 1 300 7 299", b"P6 1 1 65535\nabcdef"],
        "cine": [cine(frames, bits) for bits in (8, 10, 12, 16)] + [cine(frames, 16, {808: 3}, [0, 0.5])],
        "npy": [npy(frames), npy(frames.T.astype(">f4")), npy(np.stack([frames] * 3, -1))],
        "description": [
            b'<OME UUID="a"><Image><Pixels DimensionOrder="XYCZT" SizeT="2"><TiffData IFD="0" FirstT="1">'
            b'<UUID FileName="f">a</UUID></TiffData></Pixels></Image></OME>',
            b"ImageJ=1.54\nimages=12\nchannels=2\nframes=6\nfinterval=2\ntunit=ms\n",
            b'<OME><Pixels DimensionOrder="XYCZT" SizeC="2" SizeT="2"><Plane TheT="0" DeltaT="1"/></Pixels></OME>',
            b'{"shape": [6, 2, 4, 6], "axes": "TCYX"}',
        ],
        "im7": [im7(frames, packing) for packing in range(4)],
        "cihx": [cihx(frames, 12)],
        "cih": [cih(frames, 16)],
        "flo": [b"PIEH" + struct.pack("<ii4f", 2, 1, 0, 1, 2, 3)],
        "csv": [csv, csv.replace(b",", b";").replace(b".", b",").decode().encode("utf-16")],
    }
    for kind, files in seeds.items():
        Path(folder, kind).mkdir(parents=True, exist_ok=True)
        for number, content in enumerate(files):
            Path(folder, kind, f"seed-{number}").write_bytes(content)


if __name__ == "__main__":
    write_seeds(sys.argv[1])
