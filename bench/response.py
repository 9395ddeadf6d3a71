"""Draw the amplitude response against wavelength and the bias against sub-pixel shift into docs/response.png."""

import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from peers import field_of
from programs import BORDER, INSIDE, ROOT, Array, eddyline

NAMES = ("fast", "balanced", "accurate", "openpiv")
WAVELENGTHS = (12, 16, 20, 24, 32, 48, 64, 128)
AMPLITUDE = 1.0
FRACTIONS = np.linspace(0, 1, 9)
WHOLE_PIXELS = 2


def measure(*options: object) -> list[Array]:
    """Each program's field inside the border, on one synthetic pair."""
    with tempfile.TemporaryDirectory() as folder:
        eddyline("synth", "-o", f"{folder}/p", "--width", 416, "--height", 256, "--density", 0.08, *options)
        return [field_of(name, Path(folder, "p_a.png"), Path(folder, "p_b.png"))[INSIDE] for name in NAMES]


def response(wavelength: int) -> list[float]:
    fields = measure("--flow", "sinusoid", "--wavelength", wavelength, "--displacement", AMPLITUDE)
    wave = AMPLITUDE * np.sin(2 * np.pi * (BORDER + np.arange(fields[0].shape[1])) / wavelength)
    return [float(field[..., 1].mean(0) @ wave / (wave @ wave)) for field in fields]


def bias(fraction: float) -> list[float]:
    u = WHOLE_PIXELS + fraction
    fields = measure("--flow", "uniform", "--displacement", u / np.cos(np.pi / 6), "--diameter", 2)
    return [float(field[..., 0].mean() - u) for field in fields]


def main() -> None:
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
