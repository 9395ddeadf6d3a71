"""The MATLAB package's functions on arrays, in Octave, beside Python's and the command line's."""

import re
from pathlib import Path

import cv2
import eddyline as el
import numpy as np
import pytest
import scipy.io

PACKAGE = Path(__file__).parents[2] / "matlab/+eddyline"


@pytest.fixture
def results_of(octave):
    """The values of expressions, in which the keywords are variables."""

    def evaluate(*expressions, **variables):
        scipy.io.savemat("given.mat", variables)
        lines = "".join(f"r{k} = {expression};\n" for k, expression in enumerate(expressions))
        octave(f"load given.mat\n{lines}save -v6 found.mat r*")
        found = scipy.io.loadmat("found.mat", simplify_cells=True)
        return [found[f"r{k}"] for k in range(len(expressions))]

    return evaluate


def read(*paths):
    return [cv2.imread(str(path), cv2.IMREAD_UNCHANGED) for path in paths]


def assert_same(found, fields):
    """Every array to the last bit, and positions counted from 1."""
    np.testing.assert_array_equal([found["x"], found["y"]], np.meshgrid(fields[0].x + 1, fields[0].y + 1))
    names = {name for name, value in vars(fields[0]).items() if np.ndim(value) == 2}
    assert set(found) == names | {"x", "y", "advice"}
    for name in names:
        np.testing.assert_array_equal(np.atleast_3d(found[name]), np.dstack([getattr(f, name) for f in fields]), name)


def words_of(settings):
    def text(name, value):
        if name == "roi":
            value = [value[0] + 1, value[1] + 1, *value[2:]]
        return str(value).lower() if isinstance(value, bool) else repr(value)

    return "".join(f", '{name}', {text(name, value)}" for name, value in settings.items())


SETTINGS = {
    "piv": [
        {},
        {"preset": "fast", "max_displacement": 20, "anchor": "first", "roi": [10, 30, 120, 90]},
        {"incompressible": True, "report_windows": True, "backend": "cpu", "threads": 1, "device": 0},
        {"fixed_windows": True, "radius": 5.5},
        {"method": "fft", "windows": [32, 16], "overlap": 0.25},
        {"method": "variational", "noise_level": 30, "from_rest": True, "radius": 6, "roi": [60, 50, 48, 40]},
    ],
    "flow": [
        {"roi": [10, 30, 64, 48]},
        {"method": "osb", "sweep": "jacobi", "median": "none", "cross_check": True, "roi": [0, 0, 64, 48]},
        {"method": "brox", "smoothness": 0.3, "gradient_weight": 0.5, "presmoothing": 1.5, "roi": [0, 0, 64, 48]},
        {"method": "accelerated", "scheme": "first-order", "damping": "nesterov", "roi": [0, 0, 48, 32]},
        {"method": "horn-schunck", "pyramid_factor": 0.6, "warps": 2, "anchor": "middle", "roi": [0, 0, 64, 48]},
        {"method": "div-curl", "tolerance": 0.01, "max_iterations": 900, "roi": [0, 0, 64, 48]},
    ],
}


@pytest.mark.filterwarnings("ignore::eddyline.ConvergenceWarning")
@pytest.mark.parametrize("name", SETTINGS)
def test_each_option_does_what_it_does_in_python(name, results_of, vortex):
    a, b = read(*vortex[:2])
    found = results_of(*(f"eddyline.{name}(a, b{words_of(given)})" for given in SETTINGS[name]), a=a, b=b)
    for field, given in zip(found, SETTINGS[name], strict=True):
        assert_same(field, [getattr(el, name)(a, b, **given)])


def test_the_help_and_the_cases_above_name_every_option():
    tables = re.findall(r"Option (\w+)_table\[\] = (.*?)};", (PACKAGE / "+internal/native.c").read_text(), re.DOTALL)
    assert [name for name, _ in tables] == ["piv", "flow"]
    for name, table in tables:
        options = set(re.findall(r'{"(\w+)"', table))
        assert options <= set(re.findall(r"'(\w+)'", (PACKAGE / f"{name}.m").read_text()))
        assert options - {"backend", "threads", "device"} <= {key for given in SETTINGS[name] for key in given}


def test_frames_of_any_class_and_files_with_masks_and_backgrounds(results_of, vortex):
    a, b = read(*vortex[:2])
    mask = np.zeros(a.shape, bool)
    mask[20:50, 120:190] = True
    cv2.imwrite("colour.png", np.dstack([a, a, a]))
    cases = {
        "uint16(a) * 200, uint16(b) * 200": el.piv(a.astype("u2") * 200, b.astype("u2") * 200),
        "double(a) / 255, double(b) / 255": el.piv(a / 255, b / 255),
        "single(a), int32(b)": el.piv(a.astype("f4"), b.astype("f4")),
        "a, b, 'Mask', mask > 0": el.piv(a, b, mask=mask),
        f"'{vortex[0]}', '{vortex[1]}', 'mask', []": el.piv(a, b),  # the kept engine must forget its mask
        "a, b, struct('preset', 'accurate', 'MaxDisplacement', int8(9)), 'preset', 'fast'": el.piv(
            a, b, preset="fast", max_displacement=9
        ),
        "a, b, 'background', flipud(a) / 2": el.piv(a, b, background=(a[::-1].astype(int) + 1) // 2),
    }
    calls = [f"eddyline.piv({given})" for given in (*cases, "'colour.png', b", "a, a")]
    *found, colour, identical = results_of(*calls, a=a, b=b, mask=mask)
    for field, expected in zip(found, cases.values(), strict=True):
        assert_same(field, [expected])
    np.testing.assert_allclose(colour["u"], el.piv(a, b).u, atol=0.01)
    assert identical["advice"].startswith("The frames are identical. ")


def test_quiver_draws_the_motion_where_it_is(octave):
    """The truth comes from MATLAB's own indices, so it shares no convention with the library."""
    octave("""
        rand('seed', 1); a = conv2(rand(60, 90), ones(2), 'same');
        b = circshift(a, [-1, 3]);  % up by a row, and right by three columns
        mask = false(size(a)); mask(11:30, 51:80) = true;
        figure('visible', 'off');
        for field = {eddyline.piv(a, b, 'mask', mask), eddyline.flow(a, b, 'mask', mask)}
          f = field{1};
          arrows = quiver(f.x, f.y, f.u, f.v);
          assert(median(get(arrows, 'udata')(f.flag == 0)), single(3), 0.02);
          assert(median(get(arrows, 'vdata')(f.flag == 0)), single(-1), 0.02);
        end
        assert(isnan(f.u), mask(sub2ind(size(a), f.y, f.x)));
        f = eddyline.flow(a, b, 'roi', [21 11 40 32]);
        assert([f.x(1), f.y(1), f.x(end), f.y(end)], [21 11 60 42]);""")


def test_many_pairs_give_the_fields_of_a_run(results_of, eddyline, recording):
    """Hot pixels make the learnt background matter."""
    hot = np.random.default_rng(1).random((80, 96)) < 0.02
    for path in recording.glob("*.png"):
        cv2.imwrite(path.name, np.where(hot, 255, read(path)[0]).astype("u1"))
    a, b = (read(*sorted(Path().glob(f"*_{side}.png"))) for side in "ab")
    eddyline("piv", ".", "-o", "run.nc")
    eddyline("piv", ".", "-o", "ensemble.nc", "--ensemble")
    stacks, files, ensemble, three = results_of(
        "eddyline.piv(a, b)",
        "eddyline.piv(dir('*_a.png'), dir('*_b.png'))",
        "eddyline.piv(a, b, 'ensemble', true)",
        "eddyline.piv(reshape(a(:, :, 1:3), 80, 96, 1, 3), num2cell(b(:, :, 1:3), [1 2]))",
        a=np.dstack(a),
        b=np.dstack(b),
    )
    assert_same(stacks, list(el.load("run.nc")))
    assert_same(files, list(el.load("run.nc")))
    assert_same(ensemble, [el.load("ensemble.nc")])
    assert_same(three, [el.piv(*pair) for pair in zip(a[:3], b[:3], strict=True)])
    assert not np.array_equal(three["u"], stacks["u"][..., :3])


def test_spans_and_tracks_are_pythons(results_of, film):
    span, points = results_of(
        "eddyline.piv_span(film, 'span', 4, 'acceleration', true)",
        "eddyline.track(film, 'preset', 'fast')",
        film=np.dstack(film),
    )
    assert_same(span, list(el.piv_span(film, span=4, acceleration=True)))
    expected = el.track(film, preset="fast")
    assert len(points) == 13
    assert len(expected) > 100
    for name, values in points.items():
        np.testing.assert_array_equal(values, expected[name].astype(float) + (name in ("track", "frame", "x", "y")))


def test_a_gap_bridges_a_dark_frame(results_of, film):
    frames = [*film[:2], np.full_like(film[0], film[0].min()), *film[3:]]
    (points,) = results_of("eddyline.track(film, 'gap', 1)", film=np.dstack(frames))
    expected = el.track(frames, gap=1)
    assert len(expected) > len(el.track(frames))
    np.testing.assert_array_equal([points["track"], points["frame"]], [expected["track"] + 1, expected["frame"] + 1])


FAULTS = {
    "piv(a, a(:, 2:end))": "invalid_image a is 40 x 50, but b is 40 x 49",
    "piv({a, a}, a)": "invalid_image a is 40 x 50 x 2, but b is 40 x 50",
    "piv({a, a'}, {a, a})": "invalid_image the frames of a differ in size",
    "piv(cat(3, a, a, a), cat(3, a, a, a))": "invalid_image a may be in colour",
    "piv(a, a * 1i)": "invalid_image b must be grey images of real numbers",
    "piv([], [])": "invalid_image a must be grey",
    "piv({}, {})": "invalid_image a holds no frame",
    "piv(a, a, 'mask', a')": "invalid_image the mask must be an array of 40 x 50",
    "piv(a, a, 'background', a')": "invalid_image the background and a differ",
    "piv(a * NaN, a)": "invalid_image frame a has a pixel that is NaN at x = 0, y = 0, counted from 0",
    "piv('none.png', a)": "file none.png: ",
    "piv(a, a, 'preset')": "invalid_argument The option preset has no value",
    "piv(a, a, 32, 16)": "invalid_argument Options are pairs",
    "piv(a, a, 'preset', 'fas')": "invalid_argument preset must be one of fast, balanced, accurate",
    "piv(a, a, 'preset', {'fast'})": "invalid_argument preset must be text or real numbers",
    "piv(a, a, 'window', 32)": "invalid_argument there is no option window",
    "piv(a, a, 'windows', 32)": "invalid_argument windows does not apply to this method",
    "piv(a, a, 'radius', 5)": "invalid_argument radius does not apply",
    "piv(a, a, 'method', 'fft', 'windows', 1:17)": "invalid_argument windows must be up to 16",
    "piv(a, a, 'method', 'fft', 'overlap', 50)": "invalid_argument ",
    "piv(a, a, 'max_displacement', 1e30)": "invalid_argument max_displacement must be a whole number",
    "piv(a, a, 'roi', [0 0 32 32])": "invalid_argument roi must be [x y width height]",
    "piv(a, a, 'ensemble', 'yes')": "invalid_argument ensemble must be true or false",
    "piv(a, a, 'backend', 'cuda', 'device', 99)": "backend ",
    "flow(a, a, 'scheme', 'first-order')": "invalid_argument scheme does not apply",
    "piv_span({a, a}, 'span', 3)": "invalid_argument ",
    "track(a)": "invalid_image a sequence needs two or more frames",
    "track({a, a}, 'gap', 0.5)": "invalid_argument gap must be a whole number",
    "track({a, a}, 'method', 'fft')": "invalid_argument method does not apply to this function",
}


def test_faults_can_be_caught_and_leave_the_package_usable(octave):
    tries = "".join(
        f"try; eddyline.{call}; disp('passed'); catch e; disp([e.identifier ' ' e.message]); end\n" for call in FAULTS
    )
    after = """
        eddyline.flow(a, circshift(a, 1), 'max_iterations', 1, 'method', 'horn-schunck'); [~, id] = lastwarn; disp(id);
        clear all; a = rand(40, 50); f = eddyline.piv(a, circshift(a, 2)); disp(round(f.v(5, 5)));"""
    *lines, warning, shift = octave(f"rand('seed', 1); a = rand(40, 50);\n{tries}{after}").stdout.splitlines()
    for line, start in zip(lines, FAULTS.values(), strict=True):
        assert line.startswith(f"eddyline:{start}")
    assert (warning, shift) == ("eddyline:convergence", "2")


def test_the_package_keeps_to_the_language_of_matlab(octave, matlab_folder):
    """Octave's parser reports its own operators. Its own keywords, comments and strings are searched for."""
    parse = """
        files = glob(strcat(getenv('PACKAGE'), {'/*/[a-z]*.m', '/*/*/*.m'}));
        warning('on', 'Octave:language-extension');
        for k = 1:numel(files); __parse_file__(files{k}); end
        warning('off', 'Octave:language-extension');"""
    assert "warning" not in octave(parse).stderr
    for path in matlab_folder.rglob("*.m"):
        code = re.sub(r"(?<![\w)\]}.'])'(?:[^'\n]|'')*'|%.*", "_", path.read_text())
        octaves_own = r'["#!]|\b(end(if|for|while|function|switch|_\w+)|unwind_protect|until|printf|puts)\b'
        assert not re.search(octaves_own, code), path
        assert not re.search(r"(?<!@)\((?:[^()]|\([^()]*\))*\)[({]", re.sub(r"\.\(\w+({\w+})?\)", "", code)), path
