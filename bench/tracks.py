"""Tracking beside trackpy, and fields from six frames beside pairs, as Markdown tables."""

import itertools
import statistics
from typing import Any

import films
import numpy as np
import pandas as pd
import trackpy
from programs import ROUNDS, Array, package, print_hardware, print_head, print_row, timed

SEED = 2026


def by_trackpy(frames: list[Array], diameter: int, least_mass: float) -> Any:
    """With numba, in one process, and with its predictor for particles that keep their velocity."""
    found = [
        trackpy.locate(frame, diameter, minmass=least_mass, separation=2, smoothing_size=7).assign(frame=k)
        for k, frame in enumerate(frames)
    ]
    return pd.concat(trackpy.predict.NearestVelocityPredict().link_df_iter(found, 4, adaptive_stop=0.5))


def tracking() -> None:
    film = films.film(films.cells(), 20, SEED, side=512, density=0.01)

    def score(points: Any) -> tuple[float, float]:
        return film.links(*(np.asarray(points[name]) for name in ("particle", "frame", "x", "y")))

    def merit(settings: tuple[int, int]) -> float:
        found, false = score(by_trackpy(film.frames, *settings))
        return found - false

    trackpy.quiet()
    best = max(itertools.product((3, 5), (10, 25, 50)), key=merit)
    programs = {
        "Eddyline": lambda: package().track(film.frames, backend="cpu"),
        "Eddyline on one thread": lambda: package().track(film.frames, backend="cpu", threads=1),
        f"trackpy, at its best diameter and mass {best}": lambda: by_trackpy(film.frames, *best),
    }
    rounds = [[timed(work) for work in programs.values()] for _ in range(ROUNDS)]
    print_head("20 frames of 512 x 512", "True links found", "False links", "s", "Speed over trackpy")
    for k, name in enumerate(programs):
        found, false = score(rounds[0][k][0])
        seconds = statistics.median(runs[k][1] for runs in rounds)
        ratio = statistics.median(runs[-1][1] / runs[k][1] for runs in rounds)
        print_row(name, f"{found:.1%}", f"{false:.2%}", f"{seconds:.2f}", f"{ratio:.1f}")


def measured(film: films.Film, preset: str, span: int) -> tuple[float, float]:
    """The mean error of the fields that have all six frames, and the time of all."""
    fields, seconds = timed(lambda: list(package().piv_span(film.frames, span=span, preset=preset, backend="cpu")))
    errors = [np.dstack([f.u, f.v]) - film.displacement(k, f.x, f.y) for k, f in enumerate(fields)]
    return float(np.linalg.norm(np.array(errors)[2:-2, 4:-4, 4:-4], axis=3).mean()), seconds


def spans() -> None:
    print_head(
        "16 frames of 512 x 512", "Vortices, px a frame", "Error of pairs", "With a span of 6", "Time over pairs"
    )
    for speed in (1, 2):
        film = films.film(films.cells(speed), 16, SEED, side=512, noise=0.08)
        for preset in ("fast", "balanced", "accurate"):
            rounds = [(measured(film, preset, 2), measured(film, preset, 6)) for _ in range(ROUNDS)]
            ratio = statistics.median(six[1] / two[1] for two, six in rounds)
            print_row(f"`{preset}`", speed, *(f"{error:.3f}" for error, _ in rounds[0]), f"{ratio:.1f}")


if __name__ == "__main__":
    print_hardware()
    tracking()
    spans()
