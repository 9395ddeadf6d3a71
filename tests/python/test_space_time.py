"""The tensor and source methods."""

import eddyline
import numpy as np
import pytest
import scenes
from scipy import sparse
from scipy.sparse.linalg import spsolve

SOURCE = {"method": "source", "backend": "cpu"}


def sequence(film, **settings):
    return list(eddyline.FlowEngine(film[0].shape, **settings).process_sequence(film))


def error_of(fields, truth):
    found = np.array([np.dstack([field.u, field.v]) for field in fields])
    return np.linalg.norm(found - truth, axis=3)[:, 8:-8, 8:-8].mean()


@pytest.mark.parametrize("seed", [11, 12])
def test_time_cuts_the_error_of_a_noisy_sequence_by_a_quarter(seed):
    film, truth = scenes.drifting(96, 16, seed)
    together, apart = (error_of(sequence(film, method="tensor", block=block), truth) for block in (16, 2))
    assert together < 0.75 * apart


@pytest.mark.parametrize(("frames", "block"), [(2, 16), (7, 6), (12, 6), (13, 6), (5, 3), (24, 11)])
def test_blocks_give_each_pair_once_and_in_order(frames, block):
    steps = np.linspace(-2, 2, frames)
    film = [scenes.ndimage.shift(scenes.texture(48, 1), (0, shift), mode="grid-wrap") for shift in steps.cumsum()]
    fields = sequence(film, method="tensor", block=block, time_weight=0)
    assert [np.median(field.u) for field in fields] == pytest.approx(steps[1:], abs=0.05)


def test_a_sequence_needs_two_frames_and_source_takes_no_mask():
    frame = scenes.texture(32, 1)
    with pytest.raises(eddyline.InvalidArgument):
        sequence([frame], method="tensor")
    with pytest.raises(eddyline.InvalidArgument, match="no mask"):
        eddyline.flow(frame, frame, mask=frame > 0.5, **SOURCE)


def finite_elements(film, flux_weight, source_weight, parts):
    """The paper's system (20) with Raviart-Thomas fluxes, and `parts` intervals to each pair, solved directly."""
    frames, rows, columns = film.shape
    steps, cells = (frames - 1) * parts, rows * columns

    def difference(n):
        return sparse.diags([-1.0, 1.0], [0, 1], (n, n + 1))

    def mass(n):
        return sparse.diags([[1 / 6] * n, [1 / 3, *[2 / 3] * (n - 1), 1 / 3], [1 / 6] * n], [-1, 0, 1])

    eye, kron = sparse.identity, sparse.kron
    divergence = sparse.hstack([kron(eye(rows), difference(columns)), kron(difference(rows), eye(columns))])
    norm = sparse.block_diag([kron(eye(rows), mass(columns)), kron(mass(rows), eye(columns))]) / (rows**2 + columns**2)
    weights, data = np.zeros(steps + 1), np.zeros((steps + 1, cells))
    weights[::parts], data[::parts] = [0.5, *[1] * (frames - 2), 0.5], film.reshape(frames, -1)
    flux_cost = kron(eye(steps), norm + divergence.T @ divergence) * flux_weight / parts
    cost = sparse.block_diag(
        [kron(sparse.diags(weights), eye(cells)), flux_cost, eye(steps * cells) * source_weight / parts]
    )
    transport = sparse.hstack(
        [kron(difference(steps) * parts, eye(cells)), kron(eye(steps), divergence), -eye(steps * cells)]
    )
    system = sparse.bmat([[cost, transport.T], [transport, None]], "csc")
    right = np.zeros(system.shape[0])
    right[: data.size] = (weights[:, None] * data).ravel()
    density, flux, source, _ = np.split(
        spsolve(system, right), np.cumsum([data.size, flux_cost.shape[0], steps * cells])
    )
    faces = flux.reshape(steps, -1)[::parts, : rows * (columns + 1)].reshape(-1, rows, columns + 1)
    density = density.reshape(-1, rows, columns)[::parts]
    return (
        (density[1:] + density[:-1]) / 2,
        (faces[..., 1:] + faces[..., :-1]) / 2,
        source.reshape(-1, rows, columns)[::parts],
    )


@pytest.mark.parametrize(("frames", "parts"), [(3, 1), (2, 2)])
def test_source_solves_the_papers_finite_element_system(frames, parts):
    film = scenes.drifting(34, frames, 3)[0][:, :32]
    fields = sequence(film, flux_weight=0.2, source_weight=0.5, **SOURCE)
    for name, expected in zip(("density", "flux_u", "source"), finite_elements(film, 0.2, 0.5, parts), strict=True):
        assert np.abs([getattr(field, name) for field in fields] - expected).max() < 1e-3 * np.abs(expected).max()


def test_the_transport_equation_holds():
    for field in sequence(scenes.drifting(61, 6, 4)[0], **SOURCE):
        assert np.abs(field.density_change + field.flux_divergence - field.source).max() < 1e-5
        assert np.abs(field.density_change).max() > 0.1


def test_a_brightening_is_a_source_and_a_shift_a_flux_under_the_weights_that_favour_each():
    y, x = np.indices((64, 64))
    blob, moved = (np.exp(-((x - centre) ** 2 + (y - 32) ** 2) / 50) for centre in (31, 32))
    brighter = eddyline.flow(blob, 1.2 * blob, flux_weight=1, source_weight=1e-4, **SOURCE)
    assert brighter.source == pytest.approx(0.2 * blob, abs=1e-3)
    assert np.abs(brighter.flux_u).max() < 1e-3
    shifted = eddyline.flow(blob, moved, **SOURCE)
    assert np.abs(shifted.source).max() < 1e-4
    assert shifted.u[32, 31] == pytest.approx(0.5, abs=0.03)  # the least flux takes half the way round the blob
    assert (shifted.flag[32, 31], shifted.flag[0, 0]) == (eddyline.Flag.MEASURED, eddyline.Flag.NO_SIGNAL)
