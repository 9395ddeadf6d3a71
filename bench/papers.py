"""The space-time models, dual decomposition and the tools, on the scenes of samples/scenes.py, as Markdown tables."""

import re
import subprocess
import sys
import tempfile
import warnings
from functools import partial
from pathlib import Path
from typing import Any

import cv2
import numpy as np
import scenes
from programs import ROOT, Array, package, print_hardware, print_head, print_row, timed
from rivals import deepflow
from scipy import ndimage, signal
from skimage import data, restoration, transform

SEED = 101
SMOOTHING = {"regulariser": "quadratic", "weight": 25, "curvature_weight": 25}
ONE_SOLVE = {"warps": 1, "pyramid_factor": 0.1}


def psnr(image: Array, truth: Array) -> float:
    return float(-10 * np.log10(np.mean((image - truth) ** 2)))


def noisy(image: Array, sigma: float) -> Array:
    return np.asarray(image + np.random.default_rng(SEED).normal(0, sigma, image.shape))


def print_tensor() -> None:
    film, truth = scenes.drifting(512, 16, SEED)

    def solve(block: int) -> list[Any]:
        return list(package().FlowEngine((512, 512), method="tensor", block=block).process_sequence(film))

    peer = deepflow(*(255 * film[7:9]).clip(0, 255).astype(np.uint8))
    theirs = np.median([timed(peer.run)[1] for _ in range(3)])
    print_head("`tensor`, 16 frames of 512 x 512", "Error, px", "s", "Time over one `deepflow` pair")
    for title, block in (("Together", 16), ("Pair by pair", 2)):
        fields, seconds = timed(partial(solve, block))
        error = np.linalg.norm([np.dstack([f.u, f.v]) for f in fields] - truth, axis=3)[:, 8:-8, 8:-8].mean()
        print_row(title, f"{error:.3f}", f"{seconds:.1f}", f"{seconds / theirs:.1f}")


def print_tiles() -> None:
    image = noisy(scenes.chart(500, SEED), 0.2)
    a, b = scenes.particles((500, 500), SEED, scenes.vortices(250, 1))
    cases: dict[str, tuple[Any, float]] = {
        "Denoising": (partial(package().restore, image, **SMOOTHING), 1e-4),
        "`horn-schunck`": (partial(package().flow, a, b, method="horn-schunck", **ONE_SOLVE), 1e-5),
        "`div-curl`": (partial(package().flow, a, b, method="div-curl", **ONE_SOLVE), 1e-4),
    }
    print_head("500 x 500", "Tiles", "Mean distance from the undivided solution", "Iterations", "MB exchanged", "s")
    for title, (solve, tolerance) in cases.items():
        whole = solve(tolerance=1e-6 if title == "Denoising" else 1e-8, max_iterations=20000)
        for side in (2, 4, 8):
            found, seconds = timed(partial(solve, tiles=(side, side), tolerance=tolerance))
            gap = (
                np.abs(found.image - whole.image)
                if title == "Denoising"
                else np.hypot(found.u - whole.u, found.v - whole.v)
            )
            solver = found.convergence
            print_row(
                title,
                side**2,
                f"{gap.mean():.0e}",
                solver.iterations,
                f"{solver.exchanged_bytes / 1e6:.1f}",
                f"{seconds:.1f}",
            )


def print_memory() -> None:
    """A solver's memory is the peak of its process, less that of the same call on a few pixels."""

    def peak(side: int, ranks: int, *options: str) -> float:
        with tempfile.TemporaryDirectory() as folder:
            cv2.imwrite(f"{folder}/in.tif", noisy(scenes.chart(side, SEED), 0.2).astype(np.float32))
            smoothing = [f"--{key.replace('_', '-')}={value}" for key, value in SMOOTHING.items()]
            command = [
                str(ROOT / "build/bin/eddyline"),
                "restore",
                "in.tif",
                "-o",
                "out.tif",
                *smoothing,
                "--max-iterations=2",
                *options,
            ]
            launcher = [
                "mpirun",
                "--oversubscribe",
                "--allow-run-as-root",
                "--mca",
                "pml",
                "ob1",
                "--mca",
                "btl",
                "self,vader",
                "--mca",
                "oob_tcp_if_include",
                "lo",
                "-n",
                str(ranks),
            ]
            subprocess.run(
                [*launcher, "time", "-a", "-o", "peaks", "-f", "%M", *command],
                cwd=folder,
                check=True,
                capture_output=True,
            )
            return max(map(int, re.findall(r"\d+", Path(folder, "peaks").read_text()))) / 1000

    print_head("Denoising 1000 x 1000", "MB on the fullest rank")
    for title, ranks, options in (
        ("Undivided, as a matrix", 1, ["--tiles=1x1"]),
        ("Four ranks", 4, ["--tiles=2x2"]),
        ("Undivided, by stencils", 1, []),
    ):
        print_row(title, f"{peak(1000, ranks, *options) - peak(32, ranks, *options):.0f}")


def print_restore() -> None:
    truth = data.camera() / 255
    image = noisy(truth, 0.1)
    print_head("Beltrami's iterations", "lambda 1000", "5000", "7000")
    for squared in (0.2, 1, 5):
        runs = (package().restore(image, weight=512 / k, edge=1 / 512 / squared**0.5) for k in (1000, 5000, 7000))
        print_row(f"beta^2 {squared}", *(run.convergence.iterations for run in runs))

    def best(solve: Any, values: Any, source: Array) -> tuple[float, float]:
        value = max(values, key=lambda value: psnr(solve(source, value), truth))
        return psnr(solve(source, value), truth), min(timed(partial(solve, source, value))[1] for _ in range(3))

    kernel = np.outer(*[signal.windows.gaussian(13, 2)] * 2)
    kernel /= kernel.sum()
    blurred = noisy(ndimage.convolve(truth, kernel, mode="wrap"), 0.01)
    weights = np.arange(0.05, 0.12, 0.005)
    rows = {
        "Denoising: `restore`, by default": best(lambda g, _: package().restore(g).image, [0], image),
        "`restore` at its best weight, with an edge of 0.003": best(
            lambda g, w: package().restore(g, weight=w, edge=0.003).image, weights, image
        ),
        "Chambolle's TV at its best weight": best(restoration.denoise_tv_chambolle, weights, image),
        "Deblurring: `restore`, by default": best(lambda g, _: package().restore(g, blur=2).image, [0], blurred),
        "Wiener's filter at its best": best(
            lambda g, k: restoration.wiener(g, kernel, k), np.logspace(-4, 0, 33), blurred
        ),
    }
    print_head("512 x 512", "dB", "ms")
    for title, (decibels, seconds) in rows.items():
        print_row(title, f"{decibels:.2f}", f"{1000 * seconds:.0f}")


def print_others() -> None:
    print_head("Tool", "Result")
    pair = scenes.particles((384, 384), SEED, scenes.vortices(256, 4))
    field = package().piv(*pair)
    u, v, exact = scenes.taylor_green(field.x[None], field.y[:, None], 256)
    errors = (
        package().pressure(*parts, spacing=4).image - exact + exact.mean()
        for parts in ((u, v), (field.u / 4, field.v / 4))
    )
    print_row(
        "`pressure`: largest error over the range, from the exact field and from particles",
        ", ".join(f"{np.abs(e).max():.1%}" for e in errors),
    )
    bodies = [
        (package().segment(image).image, mask)
        for image, mask in (scenes.body(k, SEED) for k in ("cylinder", "aerofoil"))
    ]
    print_row(
        "`segment`: Dice on the cylinder and the aerofoil",
        ", ".join(f"{2 * (a * b).sum() / (a + b).sum():.3f}" for a, b in bodies),
    )
    phantom, angles = transform.resize(data.shepp_logan_phantom(), (255, 255)), np.arange(20) * 9.0
    sinogram = transform.radon(phantom, angles)
    slices = package().tomography(sinogram.T).image, transform.iradon(sinogram, angles)
    print_row(
        "`tomography` of 20 projections, and filtered back-projection",
        ", ".join(f"{psnr(s, phantom):.1f} dB" for s in slices),
    )
    views = scenes.torus_views(256, SEED)
    for scheme in ("second-order", "gradient-descent"):
        for limit in (20, 30, 45, 70, 100, 150, 220, 330):
            mesh, seconds = timed(partial(package().surface, *views, scheme=scheme, max_iterations=limit))
            overlap = scenes.overlap_with_torus(mesh.vertices, mesh.triangles)
            holes = 1 - (len(mesh.vertices) - len(mesh.triangles) // 2) // 2
            if overlap >= 0.9 and holes == 2:
                break
        print_row(
            f"`surface` on 128^3, {scheme}", f"{overlap:.3f} of the union and {holes} holes after {seconds:.1f} s"
        )


def main() -> None:
    warnings.simplefilter("ignore", package().ConvergenceWarning)  # several runs are cut short on purpose
    print_hardware()
    parts = {
        "tensor": print_tensor,
        "tiles": print_tiles,
        "memory": print_memory,
        "restore": print_restore,
        "others": print_others,
    }
    for name in sys.argv[1:] or parts:
        parts[name]()


if __name__ == "__main__":
    main()
