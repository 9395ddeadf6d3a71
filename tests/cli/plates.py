"""Photographs of targets through optics that are given backwards, from a pixel to the plate, as none of Eddyline's
models is; and the error of the displacements that a camera file measures through the same optics."""

from dataclasses import dataclass

import cv2
import numpy as np
from fields import project
from scipy.spatial.transform import Rotation

WIDTH, HEIGHT = 480, 360


def lens(focal, step, tilt=0, towards=0, roll=0, k1=0, fisheye=False):
    """From pixels to pitches on a plate, of which one is `step` pixels long in the middle. Angles are in degrees."""
    axis = np.array([np.cos(np.radians(towards)), np.sin(np.radians(towards)), 0])
    turn = (Rotation.from_rotvec(tilt * axis, degrees=True) * Rotation.from_euler("z", roll, degrees=True)).as_matrix()
    back = np.linalg.inv(np.column_stack([turn[:, 0], -turn[:, 1], [0, 0, focal / step]]))

    def to_plate(column, row):
        x, y = (column - WIDTH / 2 - 3) / focal, (row - HEIGHT / 2 + 2) / focal
        radius = np.hypot(x, y) + 1e-12
        gain = np.tan(radius) / radius if fisheye else 1 - k1 * radius**2
        u, v, w = np.tensordot(back, [gain * x, gain * y, np.ones_like(x)], 1)
        return np.array([u / w, v / w])

    return to_plate


def pipe(step, upright=False):
    """A plate on the axis of a thin-walled pipe of water, which nearly fills the frame."""

    def to_plate(column, row):
        along, across = (column - WIDTH / 2, HEIGHT / 2 - row)[:: -1 if upright else 1]
        radius = 0.55 * (WIDTH if upright else HEIGHT)
        outside, inside = np.arcsin(across / radius), np.arcsin(across / radius / 1.33)
        return (
            np.array([along, across - radius * np.cos(outside) * np.tan(outside - inside)][:: -1 if upright else 1])
            / step
        )

    return to_plate


def dots(radius):
    return lambda x, y: np.hypot(x - np.rint(x), y - np.rint(y)) < radius


def squares(x, y):
    return (np.floor(x) + np.floor(y)) % 2 == 0


def paint(to_plate, pattern):
    row, column = (np.indices((3 * HEIGHT, 3 * WIDTH)) - 1) / 3
    return cv2.resize(pattern(*to_plate(column, row)).astype(np.float32), (WIDTH, HEIGHT), interpolation=cv2.INTER_AREA)


def expose(scene, blur=0.8, noise=2, seed=0):
    image = cv2.GaussianBlur(20 + 200 * scene, (0, 0), blur) + np.random.default_rng(seed).normal(0, noise, scene.shape)
    return np.clip(np.rint(image), 0, 255).astype(np.uint8)


@dataclass
class Draw:
    image: np.ndarray
    target: str
    to_plate: object
    seen: np.ndarray  # where the marks are
    clean: bool


def draw(seed):
    """A random target in a random pose. Two in three may have uneven light, glints, scratches or a hidden part."""
    rng = np.random.default_rng(seed)
    focal, tilt = WIDTH * np.exp(rng.uniform(np.log(0.9), np.log(6))), rng.uniform(0, 50)
    tilt, step = min(tilt, 30 * focal / WIDTH), np.exp(rng.uniform(np.log(20), np.log(48)))
    to_plate = lens(focal, step, tilt, *rng.uniform(0, 360, 2), k1=rng.uniform(-0.2, 0.05))
    target = "checkerboard" if rng.random() < 0.35 else "dots"
    marks = squares if target == "checkerboard" else dots(rng.uniform(max(0.08, 2.2 / step), 0.36))
    dark, middle = rng.random() < 0.5, rng.uniform(-0.5, 0.5, 2)
    half = np.maximum(np.rint(rng.uniform(0.3, 0.9, 2) * HEIGHT / step), 3) + (target == "dots") / 2

    def pattern(x, y):
        beyond = np.maximum(abs(x - middle[0]) - half[0], abs(y - middle[1]) - half[1])
        room = 0.4 + 0.25 * np.sin(x / 1.7) * np.sin(y / 2.3 + x / 5)
        return np.where(beyond < 0.6, (marks(x - middle[0], y - middle[1]) & (beyond < 0)) != dark, room)

    scene = paint(to_plate, pattern)
    row, column = np.indices(scene.shape)
    seen = (abs(to_plate(column, row).T - middle) < half - 1).all(axis=2).T
    seen &= np.minimum(np.minimum(column, WIDTH - column), np.minimum(row, HEIGHT - row)) > step
    clean = seed % 3 == 0
    light, glints, scratches, hidden = rng.random(4) < (0 if clean else 0.6)
    places = lambda count: rng.uniform(0, [WIDTH, HEIGHT], (count, 2))  # noqa: E731
    for start in places(rng.integers(1, 7) if scratches else 0):
        end = start + rng.normal(0, 50, 2)
        cv2.line(scene, start.astype(int), end.astype(int), float(rng.random() < 0.7), int(rng.integers(1, 4)))
    for centre in places(1 if hidden else 0):
        outline = (centre.tolist(), [rng.uniform(20, 130), rng.uniform(80, 500)], rng.uniform(0, 180))
        cover = cv2.ellipse(np.zeros_like(scene), outline, 1, -1) > 0
        scene[cover] = rng.random()
        seen &= cv2.distanceTransform(np.uint8(~cover), cv2.DIST_L2, 3) > step
    for x, y in places(1 if light else 0):
        scene *= 1 - rng.uniform(0.3, 0.8) * (1 - np.exp(-((column - x) ** 2 + (row - y) ** 2) / 250**2))
    for x, y in places(rng.integers(1, 25) if glints else 0):
        scene += rng.uniform(0.5, 3) * np.exp(-((column - x) ** 2 + (row - y) ** 2) / np.exp(rng.uniform(0, 4.5)))
    blur, noise = rng.uniform(0.5, 1.2 if clean else 2), rng.uniform(0.5, 3 if clean else 8)
    return Draw(expose(scene, blur, noise, seed), target, to_plate, seen, clean)


def displacement_errors(camera, to_plate):
    """For every eighth pixel, the error of a displacement in its worst direction as a share of it, with a pitch of 1.
    It is NaN where the camera does not see. A plate does not show which of its four ways is up."""
    pixels = np.indices((HEIGHT, WIDTH))[::-1, ::8, ::8].reshape(2, -1).T.astype(float)

    def slopes(function, at):
        return np.stack([(function(at + step) - function(at - step)) / 2e-4 for step in 1e-4 * np.eye(2)], axis=2)

    def forward(at):
        return project(camera, np.column_stack([at, np.zeros(len(at))]))

    at = np.zeros_like(pixels)
    for share in (*np.linspace(0.1, 1, 10), 1, 1, 1):  # Newton's method, led from the origin to each pixel
        goal = share * pixels + (1 - share) * forward(np.zeros((1, 2)))
        at += np.linalg.solve(np.nan_to_num(slopes(forward, at)) + 1e-9 * np.eye(2), (goal - forward(at))[..., None])[
            ..., 0
        ]
    found = np.linalg.norm(forward(at) - pixels, axis=1) < 0.01
    found &= np.isfinite(slopes(forward, at)).all(axis=(1, 2))
    round_trip = slopes(lambda p: to_plate(*p.T).T, pixels[found]) @ slopes(forward, at[found])
    errors = np.full(len(pixels), np.nan)
    errors[found] = np.linalg.norm(round_trip - quarter_turn(np.median(round_trip, axis=0)), 2, axis=(1, 2))
    return errors.reshape(HEIGHT // 8, WIDTH // 8)


def quarter_turn(near):
    turns = (np.linalg.matrix_power([[0, -1], [1, 0]], k) for k in range(4))
    return min(turns, key=lambda turn: np.linalg.norm(near - turn))
