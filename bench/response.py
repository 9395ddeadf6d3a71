"""Draw the amplitude response against wavelength and the bias against sub-pixel shift into docs/response.png.

The transfer functions of fixed windows go into docs/transfer.png.
"""

import tempfile
from collections.abc import Callable
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from peers import field_of
from programs import BORDER, INSIDE, OURS, ROOT, Array, eddyline, our_field

Programs = Callable[[Path, Path], list[Array]]
NAMES = ("fast", "balanced", "accurate", "openpiv")
WAVELENGTHS = (12, 16, 20, 24, 32, 48, 64, 128)
RADII = (4, 8, 16, 32)
FIXED_WAVELENGTHS = (16, 24, 32, 48, 64, 96, 128, 192, 384)
AMPLITUDE = 1.0
FRACTIONS = np.linspace(0, 1, 9)
WHOLE_PIXELS = 2


def chosen_windows(a: Path, b: Path) -> list[Array]:
    return [field_of(name, a, b) for name in NAMES]


def fixed_windows(a: Path, b: Path) -> list[Array]:
    return [our_field([*OURS["balanced"], "--fixed-windows", "--radius", str(radius)], a, b) for radius in RADII]


def measure(*options: object, programs: Programs = chosen_windows) -> list[Array]:
    """Each program's field inside the border, on one synthetic pair."""
    with tempfile.TemporaryDirectory() as folder:
        eddyline("synth", "-o", f"{folder}/p", "--width", 416, "--height", 256, "--density", 0.08, *options)
        return [field[INSIDE] for field in programs(Path(folder, "p_a.png"), Path(folder, "p_b.png"))]


def response(wavelength: int, programs: Programs = chosen_windows) -> list[float]:
    fields = measure("--flow", "sinusoid", "--wavelength", wavelength, "--displacement", AMPLITUDE, programs=programs)
    wave = AMPLITUDE * np.sin(2 * np.pi * (BORDER + np.arange(fields[0].shape[1])) / wavelength)
    return [float(field[..., 1].mean(0) @ wave / (wave @ wave)) for field in fields]


def bias(fraction: float) -> list[float]:
    u = WHOLE_PIXELS + fraction
    fields = measure("--flow", "uniform", "--displacement", u / np.cos(np.pi / 6), "--diameter", 2)
    return [float(field[..., 0].mean() - u) for field in fields]


def plot_transfer_functions() -> None:
    figure, axes = plt.subplots(figsize=(6.5, 4), layout="constrained")
    wavelengths = np.geomspace(FIXED_WAVELENGTHS[0], FIXED_WAVELENGTHS[-1])
    measured = np.transpose([response(wavelength, fixed_windows) for wavelength in FIXED_WAVELENGTHS])
    for radius, shares in zip(RADII, measured, strict=True):
        (line,) = axes.semilogx(wavelengths, np.exp(-((np.pi * radius / wavelengths) ** 2)), label=f"R = {radius} px")
        axes.plot(FIXED_WAVELENGTHS, shares, "o", color=line.get_color())
    axes.set_xticks(FIXED_WAVELENGTHS, map(str, FIXED_WAVELENGTHS))
    axes.minorticks_off()
    axes.set(xlabel="wavelength (px)", ylabel="measured amplitude / true amplitude")
    axes.legend()
    axes.grid(alpha=0.3)
    figure.savefig(ROOT / "docs/transfer.png", dpi=100)


def main() -> None:
    plot_transfer_functions()
    figure, (left, right) = plt.subplots(1, 2, figsize=(11, 4), layout="constrained")
    left.semilogx(WAVELENGTHS, [response(wavelength) for wavelength in WAVELENGTHS], "o-", label=NAMES)
    left.set_xticks(WAVELENGTHS, [str(wavelength) for wavelength in WAVELENGTHS])
    left.minorticks_off()
    left.set(xlabel="wavelength (px)", ylabel="measured amplitude / true amplitude")
    left.legend()
    right.plot(WHOLE_PIXELS + FRACTIONS, [bias(fraction) for fraction in FRACTIONS], "o-")
    right.set(xlabel="displacement (px)", ylabel="mean error (px)")
    for axes in (left, right):
        axes.grid(alpha=0.3)
    figure.savefig(ROOT / "docs/response.png", dpi=110)


if __name__ == "__main__":
    main()
