"""piv and flow on NumPy arrays and on CUDA arrays, beside the command line."""

import multiprocessing
import os
import pickle
import subprocess
import sys
import threading
import tracemalloc
import typing
from pathlib import Path

import cv2
import dask
import eddyline as el
import matplotlib
import numpy as np
import pytest
from fields import dataset


@pytest.fixture(scope="module")
def pair(vortex):
    return [cv2.imread(str(path), cv2.IMREAD_GRAYSCALE) for path in vortex[:2]]


@pytest.mark.parametrize(
    ("command", "settings"),
    [
        ("piv", {}),
        ("piv", {"method": "fft", "windows": (32, 16), "overlap": 0.75, "roi": (8, 4, 160, 120), "anchor": "first"}),
        ("piv", {"method": "variational", "noise_level": 30, "report_windows": True, "roi": (70, 50, 64, 64)}),
        ("flow", {"smoothness": 0.1, "method": "horn-schunck", "pyramid_factor": 0.6}),
    ],
)
def test_python_and_the_command_line_agree(eddyline, vortex, pair, command, settings):
    options = []
    for key, value in settings.items():
        text = "" if value is True else "=" + ",".join(map(str, np.atleast_1d(value)))
        options.append(f"--{key.replace('_', '-')}{text}")
    eddyline(
        command, *vortex[:2], "-o", "run.nc", "--scale", 1e-3, "--dt", 0.5, "--y-axis=up", "--derived=all", *options
    )
    stored, ours = (
        dataset().isel(t=0),
        getattr(el, command)(*pair, derived="all", **settings).to_xarray(1e-3, 0.5, "up"),
    )
    assert set(ours.variables) == set(stored.variables) - {"t", "done", "frame_a", "frame_b"}
    for name in ours.variables:
        np.testing.assert_allclose(ours[name], stored[name], rtol=1e-6)
        assert ours[name].units == stored[name].units


@pytest.mark.parametrize("name", el._core.settings())
def test_the_typed_settings_are_those_of_the_library(name):
    def kind(hint):
        if typing.get_origin(hint) is typing.Literal:
            return list(typing.get_args(hint))
        return hint if hint in (bool, int, float) else object

    typed = {key: kind(hint) for key, hint in typing.get_type_hints(getattr(el, name)).items()}
    assert typed == el._core.settings()[name]


@pytest.mark.parametrize(
    "layout",
    [
        np.asfortranarray,
        lambda a: a[::-1].copy()[::-1],
        lambda a: a[:, ::-1].copy()[:, ::-1],
        lambda a: np.dstack([a, a, a])[..., 1],
        lambda a: np.pad(a, 3)[3:-3, 3:-3],
        lambda a: a.astype(">u2"),
        lambda a: a.astype(np.int32),
        lambda a: a / 255,
        lambda a: np.frombuffer(b"x" + a.astype(np.float32).tobytes(), np.float32, offset=1).reshape(a.shape),
        lambda a: a.tolist(),
    ],
)
def test_any_layout_gives_the_same_field(pair, layout):
    np.testing.assert_allclose(el.piv(*map(layout, pair)).u, el.piv(*pair).u, atol=2e-3)


def test_rows_that_are_contiguous_are_not_copied(pair):
    def peak(frames):
        tracemalloc.start()
        el.piv(*frames)
        return tracemalloc.get_traced_memory()[1], tracemalloc.stop()

    floats = [frame.astype(np.float32) for frame in pair]
    assert peak([frame[::-1, 2:] for frame in floats])[0] < pair[0].size < peak([frame.T for frame in floats])[0]


def test_other_threads_run_meanwhile(pair):
    engine, started, order = el.PivEngine(pair[0].shape, backend="reference"), threading.Event(), []
    other = threading.Thread(target=lambda: (started.wait(), order.append("other")))
    interval = sys.getswitchinterval()
    sys.setswitchinterval(100)  # so only a release of the lock lets it run
    other.start()
    started.set()
    engine.process(*pair)
    order.append("engine")
    sys.setswitchinterval(interval)
    other.join()
    assert order == ["other", "engine"]


def test_masks_come_and_go_and_results_are_the_callers(pair):
    first = el.piv(*pair)
    masked = el.piv(*pair, mask=np.indices(pair[0].shape)[1] < 50)
    assert np.array_equal(np.isnan(masked.u), np.broadcast_to(masked.x < 50, masked.u.shape))
    assert np.all(masked.flag[:, 0] == el.Flag.MASKED)
    np.testing.assert_array_equal(el.piv(*pair).u, first.u)


def test_ensembles_and_sequences(pair):
    engine = el.PivEngine(pair[0].shape)
    ensemble, single = engine.process_ensemble([pair, pair]), engine.process(*pair)
    assert np.abs(ensemble.u - single.u).mean() < 0.02
    np.testing.assert_allclose(engine.process_next(pair[0]).u[4:-4, 4:-4], -single.u[4:-4, 4:-4], atol=0.05)
    with pytest.raises(el.InvalidImage, match="frame b"):
        engine.process_ensemble([(pair[0], "text")])


def test_a_batch_gives_the_fields_of_single_pairs(pair):
    engine = el.PivEngine(pair[0].shape)
    pairs = [pair, pair[::-1], pair]
    for field, frames in zip(engine.process_batch(pairs), pairs, strict=True):
        assert np.array_equal(field.u, engine.process(*frames).u)
    assert engine.process_batch([]) == []


def test_settings_engines_and_results_pickle_and_dask_runs(pair):
    settings = pickle.loads(pickle.dumps(el.PivSettings(preset="fast")))
    engine = el.PivEngine(pair[0].shape, **settings)
    engine.set_mask(pair[0] > 150)
    tasks = dask.delayed(el.piv)(*pair, mask=pair[0] > 150, **settings), dask.delayed(engine.process)(*pair)
    for field in dask.compute(*tasks, scheduler="processes", num_workers=1):
        np.testing.assert_array_equal(field.u, engine.process(*pair).u)


@pytest.mark.parametrize(
    "keywords",
    [
        {"polygon": [[(10.5, 10), (90, 22.25), (30, 70)], [(150, 100), (250, 100), (150, 200)]]},
        {"mask": "mask.png", "invert_mask": True, "polygon": "100,20,140,20,120,90"},
        {"mask": "auto"},
        {"mask": "auto", "background": "mask.png"},
        {"mask": "auto", "invert_mask": True},
    ],
)
def test_masks_are_those_of_the_command_line(eddyline, pair, keywords):
    frames = [cv2.circle(frame.copy(), (60, 80), 35, 4, -1) for frame in pair]
    for name, frame in zip(("a.png", "b.png"), frames, strict=True):
        cv2.imwrite(name, frame)
    cv2.imwrite("mask.png", np.uint8(255 * (np.indices(pair[0].shape).sum(0) > 70)))
    polygons = keywords.get("polygon", [])
    words = [polygons] if isinstance(polygons, str) else [",".join(map(str, np.ravel(p))) for p in polygons]
    options = [f"--polygon={word}" for word in words] + ["--invert-mask"] * ("invert_mask" in keywords)
    options += ["--background=mask.png"] * ("background" in keywords)
    eddyline(
        "piv", "a.png", "b.png", "-o", "f.nc", *options, *(["--mask", keywords["mask"]] if "mask" in keywords else [])
    )
    field = el.piv(*frames, **keywords)
    assert 0.05 < np.mean(field.flag == el.Flag.MASKED) < 0.95
    np.testing.assert_array_equal(field.u, el.load("f.nc").u)


@pytest.mark.parametrize(
    "keywords", [{"invert_mask": True}, {"polygon": [(1, 2), (30, 4), (5, 60)]}, {"polygon": "1,2,3,4"}]
)
def test_a_mask_that_makes_no_sense_is_refused(pair, keywords):
    with pytest.raises(el.InvalidArgument, match=r"needs a mask|corners"):
        el.piv(*pair, **keywords)


def test_a_block_holds_the_fields_of_its_sequence(film):
    engine = el.FlowEngine(film[0].shape)
    ((number, field),) = engine.process_block(film, 2).items()
    assert number == 2
    np.testing.assert_array_equal(field.u, list(engine.process_sequence(film))[2].u)


def test_the_self_test_passes_on_the_cpu():
    result = el.self_test(backend="cpu")
    assert (result.passed, result.backend) == (True, "cpu")
    assert "variational" in str(result)


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_a_forked_child_can_measure(pair):
    expected = el.piv(*pair)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        np.testing.assert_array_equal(pool.apply_async(el.piv, pair).get(60).u, expected.u)


@pytest.mark.parametrize("background", ["speed", "vorticity"])
def test_a_plot_has_y_down_and_arrows_along_the_flow(pair, background):
    matplotlib.use("Agg")
    field = el.piv(*pair)
    axes = field.plot(background=background)
    axes.figure.savefig("field.png")
    arrows = axes.collections[1]
    assert axes.yaxis_inverted()
    assert np.sum((arrows.X - 100) * arrows.V - (arrows.Y - 80) * arrows.U) > 0  # the vortex turns from x towards y


@pytest.mark.parametrize(
    ("change", "error", "words"),
    [
        ({"preset": "quick"}, el.InvalidArgument, "one of .'fast'"),
        ({"window": 32}, el.InvalidArgument, "no setting 'window'"),
        ({"windows": [32]}, el.InvalidArgument, "needs the method fft"),
        ({"max_displacement": 2.5}, ValueError, "max_displacement cannot be 2.5"),
        ({"b": np.zeros((160, 200, 3))}, el.InvalidImage, "frame b must be a grey image"),
        ({"b": np.zeros((160, 201))}, el.InvalidImage, "201 x 160"),
        ({"a": np.zeros((160, 200), complex)}, ValueError, "real numbers"),
        ({"a": np.full((160, 200), np.nan)}, el.InvalidImage, "NaN"),
        ({"mask": np.zeros((3, 3))}, el.InvalidImage, "the mask"),
        ({"backend": "cuda", "device": 999}, el.BackendError, "CUDA"),
    ],
)
def test_errors_name_their_cause(pair, change, error, words):
    with pytest.raises(error, match=words) as caught:
        el.piv(**{"a": pair[0], "b": pair[1]} | change)
    assert type(pickle.loads(pickle.dumps(caught.value))) is type(caught.value)


def test_a_solver_that_stops_short_warns(pair):
    with pytest.warns(el.ConvergenceWarning):
        assert not el.flow(*pair, method="horn-schunck", max_iterations=2).convergence.converged


def test_cuda_arrays_come_in_through_dlpack(build):
    script, emulated = Path(__file__).with_name("on_device.py"), build / "emulated"
    command = [sys.executable, script, emulated / "libcuda_emulator.so"]
    result = subprocess.run(
        command,
        env=os.environ | {"LD_LIBRARY_PATH": str(emulated), "EMULATOR_DEVICES": "2"},
        capture_output=True,
        text=True,
    )
    assert result.returncode == 0, result.stderr
