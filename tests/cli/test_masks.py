"""Masks as people draw and save them."""

import cv2
import numpy as np
import pytest
import tifffile
from fields import table
from PIL import Image

DISC = cv2.circle(np.zeros((160, 200), np.uint8), (90, 70), 35, 255, -1)


def indexed(name, indices, palette):
    image = Image.fromarray(indices)
    image.putpalette(palette)
    image.save(name)


WRITERS = {
    "white_is_zero.tif": lambda name: tifffile.imwrite(name, DISC, photometric="miniswhite"),
    "bool.tif": lambda name: tifffile.imwrite(name, DISC > 0),
    "labels.tif": lambda name: tifffile.imwrite(name, (DISC > 0).astype(np.int64) << 40),
    "bool.npy": lambda name: np.save(name, DISC > 0),
    "black_on_clear.png": lambda name: cv2.imwrite(name, np.dstack([DISC * 0] * 3 + [DISC])),
    "white_on_clear.png": lambda name: cv2.imwrite(name, np.dstack([DISC | 255] * 3 + [DISC])),
    "opaque.png": lambda name: cv2.imwrite(name, np.dstack([DISC // 255, DISC * 0, DISC * 0, DISC | 255])),
    "labels.png": lambda name: indexed(name, DISC // 255, [68, 1, 84, 253, 231, 37]),
    "labels.bmp": lambda name: indexed(name, DISC // 255, [68, 1, 84, 253, 231, 37]),
    "white_first.png": lambda name: indexed(name, 1 - DISC // 255, [255, 255, 255, 0, 0, 0]),
    "lossy.jpg": lambda name: cv2.imwrite(name, DISC, [cv2.IMWRITE_JPEG_QUALITY, 75]),
}


@pytest.fixture
def masked(eddyline, vortex):
    def measure(*options):
        warnings = eddyline("piv", *vortex[:2], "--preset=fast", "-o", "f.csv", "--mask", *options).stderr
        return (table().flag == 3).tolist(), warnings

    cv2.imwrite("plain.png", DISC)
    return measure


@pytest.mark.parametrize("name", WRITERS)
def test_a_mask_means_what_it_shows(masked, name):
    WRITERS[name](name)
    assert masked(name) == masked("plain.png")


def test_a_mask_is_inverted_and_one_of_all_or_nothing_is_reported(masked):
    cv2.imwrite("inverse.png", ~DISC)
    assert masked("inverse.png", "--invert-mask") == masked("plain.png")
    cv2.imwrite("black.png", DISC * 0)
    assert "black.png: the mask covers nothing" in masked("black.png")[1]
    assert "black.png: the mask covers everything" in masked("black.png", "--invert-mask")[1]
