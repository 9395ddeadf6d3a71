"""Whole journeys through the workbench's page, as a new user would take them."""

import contextlib
import re
import shutil
from pathlib import Path

import cv2
import numpy as np
import pytest
import rigs
import xarray as xr
from breaks import is_windows
from fields import dataset, pdf_lines, project, table
from playwright.sync_api import expect
from workbenches import Workbench, browser

pytestmark = pytest.mark.plain_build
expect.set_options(timeout=60_000)

UNNAMED = """[...document.querySelectorAll("button, input, select, img, canvas:not([aria-hidden])")].filter((item) =>
  item.checkVisibility() && !(item.ariaLabel || item.alt || item.labels?.length || (item.type !== "select-one" &&
  item.textContent.trim()))).map((item) => item.outerHTML)"""
OVERFLOW = """[document.documentElement, ...document.querySelectorAll("aside, main, header")].filter((item) =>
  item.scrollWidth > item.clientWidth).map((item) => item.tagName)"""


class Visit:
    def __init__(self, bench, chromium):
        self.bench, self.chromium, self.faults = bench, chromium, []
        self.open_tab()

    def open_tab(self):
        self.page = self.chromium.new_page(viewport={"width": 1280, "height": 640})
        self.page.on("pageerror", lambda fault: self.faults.append(fault))
        self.page.on("request", lambda sent: sent.url.startswith(self.bench.url) or self.faults.append(sent.url))
        self.page.goto(self.bench.url)
        self.settle()

    def settle(self):
        expect(self.page.locator("#stage")).to_have_attribute("aria-busy", "false")

    def see(self, selector, text):
        expect(self.page.locator(selector)).to_contain_text(text)

    def press(self, name):
        self.page.get_by_role("button", name=name, exact=True).click()

    def type(self, selector, text):
        self.page.fill(selector, text)
        self.page.press(selector, "Enter")

    def choose(self, selector, *folders, file=None):
        self.page.click(selector)
        self.page.locator("#files-path button").first.click()
        for folder in folders:
            self.press(folder + "/")
        if file:
            self.page.select_option("#files-list", file)
        self.page.click("#files-chosen" if file else "#files-folder")

    def spot(self, x, y, size):
        """Where a pixel of a frame that fits the viewer lies on the screen."""
        box = self.page.locator("#view").bounding_box()
        zoom = min((box["width"] - 28) / size[0], (box["height"] - 28) / size[1])
        middle = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
        return [middle[k] + zoom * (at - (size[k] - 1) / 2) for k, at in enumerate((x, y))]

    def click(self, size, *pixels):
        for pixel in pixels:
            self.page.mouse.click(*self.spot(*pixel, size))

    def drag(self, size, start, end):
        self.page.mouse.move(*self.spot(*start, size))
        self.page.mouse.down()
        self.page.mouse.move(*self.spot(*end, size), steps=3)
        self.page.mouse.up()

    def has(self, key, numbers, tolerance=0.0):
        """Waits until the program's set-up has these numbers under that key."""
        for _ in range(600):
            words = [word for word in self.bench.settings().get(key, []) if word != "auto"]
            found = [float(part) for word in words for part in word.split(",")]
            if found == pytest.approx(numbers, abs=tolerance):
                break
            self.page.wait_for_timeout(50)
        assert found == pytest.approx(numbers, abs=tolerance)
        self.page.wait_for_timeout(50)
        self.settle()

    def export(self, group, kind, path):
        self.page.click(f"#export-{group} [data-format={kind}]")
        self.see("#export-task", f"Saved {path}")

    def check_layout(self):
        assert self.page.evaluate(UNNAMED) == []
        assert self.page.evaluate(OVERFLOW) == []


@pytest.fixture
def visit(build):
    with contextlib.ExitStack() as stack:
        visits = []

        def start(path="."):
            bench = stack.enter_context(Workbench(build / "bin/eddyline", path))
            visits.append(Visit(bench, stack.enter_context(browser())))
            return visits[-1]

        yield start
        assert [fault for each in visits for fault in each.faults] == []


def test_from_a_folder_of_frames_to_a_figure(visit, recording):
    folder = "&amp; é" if is_windows() else "<img src=x>"
    shutil.copytree(recording, folder)
    user, size = visit(), (96, 80)
    page = user.page
    user.choose("#welcome-frames", folder)
    user.see("#caption", "Pair 1 of 6 · 100.0% valid")
    user.see("#frames-left", folder)
    page.mouse.move(*user.spot(60, 30, size))
    user.see("#at-flag", "measured")
    truth = cv2.readOpticalFlow(str(recording / "p.flo"))[30, 60, 0]
    assert float(page.inner_text("#at-u").split()[0]) == pytest.approx(truth, abs=0.4)

    page.click("#draw-mask")
    user.click(size, (5, 5), (30, 5), (30, 25), (30, 25))
    user.has("polygon", [5, 5, 30, 5, 30, 25], 0.5)
    user.drag(size, (24, 10), (24, 15))
    user.has("polygon", [5, 10, 30, 10, 30, 30], 0.5)
    page.keyboard.press("Delete")
    user.has("polygon", [])
    page.mouse.move(*user.spot(27, 14, size))
    user.see("#at-flag", "measured")
    page.keyboard.press("Control+z")
    user.has("polygon", [5, 10, 30, 10, 30, 30], 0.5)
    page.mouse.move(*user.spot(27, 13, size))
    user.see("#at-flag", "masked")

    page.click("#mark")
    user.drag(size, (10, 60), (90, 60))
    user.type("#answer", "8,0")
    user.has("scale", [1e-4], 1e-6)
    user.type("#dt", "2")
    user.has("dt", [0.002])
    user.check_layout()

    page.click("#tab-run")
    page.click("#start")
    user.see("#run-task", "eddyline piv --config results/run.toml")
    user.see("#caption", "Mean of 6 pairs")
    user.check_layout()
    page.click("#see-results")
    user.see("#caption", "Mean of 6 fields")
    user.press("Profile")
    user.drag(size, (12, 50), (84, 50))
    user.see("#probe-facts", "Flux")
    user.export("probe", "csv", "figures/run-profile.csv")
    profile, run = table("figures/run-profile.csv"), dataset("results/run.nc")
    np.testing.assert_allclose(profile.v, run.v_mean.interp(x=profile.x.values, y=profile.y[0]), atol=1e-6)
    assert profile.distance.max() == pytest.approx(72e-4, rel=0.01)
    assert (profile.sigma_v > 0).all()
    user.check_layout()
    user.press("Time series")
    user.click(size, (60, 40))
    user.see("#probe-facts", "in 6 of 6 fields")
    user.press("Area")
    user.click(size, (40, 30), (70, 30), (70, 60), (70, 60))
    user.see("#probe-facts", "Circulation")
    for kind in ("png", "svg", "mp4"):
        user.export("field", kind, f"figures/run.{kind}")
    assert cv2.imread("figures/run.png").std() > 20
    page.click("#export-field [data-format=png]")
    user.press("Keep it")
    user.see("#export-task", "left as it was")


def test_the_figure_has_the_style_that_the_page_shows(visit, eddyline, recording):
    for name, pairs in (("early", "1:3"), ("late", "4:6")):
        eddyline("piv", recording, "--range", pairs, "--scale", 1e-4, "--dt", 1e-3, "-o", f"{name}.nc")
    user = visit("early.nc")
    page = user.page
    user.see("#caption", "Mean of 3 fields")
    page.click("#styling summary")
    page.select_option("#colour-map", "grey")
    page.wait_for_function(
        "() => document.getElementById('key-bar').getContext('2d').getImageData(0, 0, 1, 1).data[1] > 250"
    )
    user.type("#arrow-scale", "0,35")
    expect(page.locator("#axes")).to_have_attribute("aria-label", "Axes in mm, and a reference arrow of 0.35 m s⁻¹")
    page.fill("#figure-title", "Wake <b>")
    page.fill("#figure-width", "85")
    user.press("Preview")
    page.wait_for_function("() => Math.round(document.getElementById('large-graph').naturalWidth / 96 * 25.4) === 85")
    page.keyboard.press("Escape")
    user.export("field", "pdf", "figures/early.pdf")
    user.see("#export-task", "--colour-map grey")
    assert {"Wake <b>", "0.35 m s⁻¹"} <= set(pdf_lines("figures/early.pdf"))

    user.press("Profile")
    user.drag((96, 80), (12, 50), (84, 50))
    for name in ("u", "uv"):
        user.press(name)
    page.click("#graph-style summary")
    user.choose("#other-results", file="late.nc")
    user.see("#probe-facts", "in late.nc")
    assert page.locator("#graph").bounding_box()["width"] > 400
    user.check_layout()
    user.export("probe", "pdf", "figures/early-profile.pdf")
    assert {"early", "late", "x (mm)"} <= set(pdf_lines("figures/early-profile.pdf"))


def test_a_run_is_analysed_converted_and_compared_with_another_program_s_file(visit, eddyline, recording):
    eddyline("piv", recording, "-o", "run.nc")
    run = dataset()
    x, y = np.meshgrid(run.x, run.y)
    np.savetxt("theirs.txt", np.column_stack([np.ravel(c) for c in (x, y, run.u_mean + 0.5, run.v_mean)]))
    user = visit("theirs.txt")
    page = user.page

    def state_units():
        user.see("#units-text", "theirs.txt")
        page.select_option("#input-units", "px")
        page.select_option("#input-y-axis", "down")
        user.press("OK")

    state_units()
    user.see("#caption", "Field 1 of 1")
    user.export("field", "pdf", "figures/theirs.pdf")

    user.choose("#open-result", file="run.nc")
    user.see("#caption", "Mean of 6 fields")
    user.press("Compare…")
    user.choose("#tool-others", file="theirs.txt")
    user.press("Compare")
    state_units()
    user.see("#tool-task", "mean 0.5")
    page.wait_for_function("() => document.getElementById('tool-picture').naturalWidth > 0")
    user.check_layout()
    user.press("Close")

    user.press("Convert…")
    for selector, text in (("#new-range", "2:5"), ("#new-scale", "0,1"), ("#new-dt", "2")):
        page.fill(selector, text)
    user.press("Convert")
    user.press("Open it")
    user.see("#caption", "Mean of 4 fields")
    np.testing.assert_allclose(dataset("results/run-converted.nc").u, 0.05 * run.u[1:5], rtol=1e-4, atol=1e-7)

    user.press("Analyse…")
    page.fill("#modes", "2")
    user.press("Analyse")
    user.see("#tool-task", "eddyline analyse results/run-converted.nc")
    user.press("Open it")
    user.see("#caption", "Field 1 of 2")
    page.click("#next")
    user.see("#caption", "Field 2 of 2")
    user.export("field", "pdf", "figures/run-converted-pod.pdf")
    assert {"mode 2", "x (mm)"} <= set(pdf_lines("figures/run-converted-pod.pdf"))


def test_the_example_and_the_keyboard(visit):
    user = visit()
    page = user.page
    user.check_layout()
    page.press("#example", "Enter")
    user.see("#caption", "Pair 1 of 12")
    user.see("#key-label", "Vorticity, s⁻¹")
    page.focus("#view")
    for key, caption in (("ArrowRight", "Pair 2 of"), ("b", "0002_b.png"), ("ArrowLeft", "0001_b.png")):
        page.keyboard.press(key)
        user.see("#caption", caption)
    user.settle()
    plain = page.locator("#view").screenshot()
    page.keyboard.press("s")
    user.settle()
    assert page.locator("#view").screenshot() != plain
    page.keyboard.press("r")
    for key in ["Shift+ArrowUp", "Enter", *["Shift+ArrowDown", "Shift+ArrowRight"] * 12, "Enter"]:
        page.keyboard.press(key)
    user.see("#shapes", "Region")
    assert len(user.bench.settings()["roi"]) == 4


def test_scrubbing_asks_for_one_field_at_a_time_and_ends_at_the_last_wish(visit, recording):
    shutil.copytree(recording, "frames")
    user = visit("frames")
    asked = []
    user.page.on("request", lambda sent: sent.url.endswith("/field") and asked.append(sent.post_data_json["index"]))
    user.page.evaluate("for (let k = 1; k <= 101; k++) { pair.value = 1 + k % 6; pair.oninput(); }")
    user.see("#caption", "p_0006_a.png")
    user.settle()
    assert len(asked) <= 2
    assert asked[-1] == 5


def test_a_run_outlives_its_tab_and_is_cancelled_and_resumed(visit, eddyline):
    # The whole run would take many minutes, so it cannot end before it is cancelled, however slow the browser is.
    pairs = 5000
    eddyline("synth", "-o", "one", "--width", 512, "--height", 512)
    Path("frames").mkdir()
    for k in range(pairs):
        for end in "ab":
            Path(f"frames/{k}_{end}.png").symlink_to(f"../one_{end}.png")

    def cancel():
        user.page.click("#cancel-run")
        user.see("#run-task", "Cancelled after")
        with xr.open_dataset("results/run.nc", engine="netcdf4") as run:
            return int(run.done.sum())

    user = visit()
    user.choose("#frames-left", "frames")
    user.press("Accurate")
    user.type("#dt", "5")
    user.page.click("#tab-run")
    user.page.click("#start")
    user.see("#caption", "Mean of")
    user.page.close()
    user.open_tab()
    first = cancel()
    expect(user.page.locator("#dt")).to_have_value("5")
    user.page.click("#resume")
    expect(user.page.locator("#run-task")).to_contain_text(re.compile("Measuring: [1-9]"))
    assert 0 < first < cancel() < pairs


def test_a_run_with_a_bad_file_is_resumed_to_its_end_once_that_is_mended(visit, recording):
    shutil.copytree(recording, "frames")
    Path("frames/p_0004_b.png").write_bytes(Path("frames/p_0004_b.png").read_bytes()[:300])
    user = visit("frames")
    user.page.click("#tab-run")
    user.page.click("#start")
    user.see("#run-task", "5 of 6 pairs")
    shutil.copy(recording / "p_0004_b.png", "frames")
    user.page.click("#resume")
    user.see("#run-task", "6 of 6 pairs")
    user.see("#caption", "Mean of 6 pairs")
    expect(user.page.locator("#resume")).to_be_disabled()
    assert dataset("frames/results/run.nc").done.all()


def test_advice_comes_with_its_remedy(visit, eddyline):
    eddyline("synth", "-o", "f", "--flow", "uniform", "--displacement", 90, "--width", 400, "--height", 400)
    user = visit()
    user.press("Search to 128 px")
    user.has("max-displacement", [128])
    assert np.median(user.bench.field()["u"]) == pytest.approx(90 * np.cos(np.pi / 6), abs=0.1)
    expect(user.page.locator("#advice")).not_to_contain_text("beyond the search")


def test_bad_files_are_named_in_the_page_and_the_rest_still_shows(visit, recording):
    shutil.copytree(recording, "frames")
    Path("frames/p_0002_b.png").write_bytes(Path("frames/p_0002_b.png").read_bytes()[:300])
    Path("frames/broken.nc").write_text("not netCDF")
    user = visit("frames")
    user.page.click("#next")
    user.see("#message", "p_0002_b.png")
    user.page.click("#next")
    user.see("#caption", "Pair 3 of 6 · 100.0% valid")
    expect(user.page.locator("#message")).to_be_hidden()
    user.type("#scale", "wide")
    user.see("#message", "“wide” is not a number")
    user.page.click("#tab-results")
    user.choose("#open-result", file="broken.nc")
    user.see("#message", "broken.nc")


def test_stereo_from_the_target_s_images_to_w(visit):
    lenses = {"left": rigs.Lens((32, 2, 1)), "right": rigs.Lens((-38, -1, -2))}
    rigs.record(Path(), list(lenses.values()), (6e-4, 0, 0), [1, 1])
    Path("plate").mkdir()
    for k, z in enumerate((-0.002, 0, 0.002)):
        cv2.imwrite(f"plate/{k}.png", lenses["left"].photograph(rigs.dots(0.004), z))
    user = visit()
    page = user.page
    user.press("Stereo")
    for side in lenses:
        user.choose(f"#frames-{side}", side)
    user.see("#message", "calibrate both cameras")
    user.press("Calibrate the left camera")
    user.choose("#target-images", "plate")
    page.fill("#pitch", "4")
    page.fill("#z", "-2 0 2")
    page.click("#calibrate")
    user.see("#calibration-task", "Saved results/left.json")
    page.wait_for_function("() => marks.naturalWidth > 0")
    user.check_layout()
    page.click("#use-camera")
    points = np.random.default_rng(0).uniform(-1, 1, (20, 3)) * [0.01, 0.008, 0.002]
    np.testing.assert_allclose(project("results/left.json", points), lenses["left"].project(points), atol=0.1)
    user.choose("#cameras .row:last-child .file", file="right.yml")
    user.press("Find the sheet")
    expect(page.locator("#self-calibrate")).to_be_checked()
    page.select_option("#quantity", "w")
    user.see("#key-label", "w, m frame⁻¹")
    page.click("#tab-run")
    page.click("#start")
    user.see("#run-task", "eddyline stereo --config")
    user.see("#run-task", "Saved")
    assert float(dataset("results/run.nc").w_mean.sel(x=0, y=0, method="nearest")) == pytest.approx(1.7e-4, abs=1e-5)


def test_a_real_pair_shows_its_field_without_a_click(visit, data):
    shutil.copytree(data / "real/challenge2001-A", "frames")
    user = visit("frames")
    user.see("#caption", "% valid")
    assert float(re.search(r"([\d.]+)% valid", user.page.inner_text("#caption"))[1]) > 90


def test_the_answer_to_one_change_does_not_take_back_the_next(visit, recording):
    shutil.copytree(recording, "in")
    user = visit("in")
    user.page.click("#tab-run")
    user.page.fill("#range", "2")
    user.page.evaluate(
        """() => {
        const [box, send] = [document.getElementById("ensemble"), fetch];
        window.ticks = [];
        window.fetch = (...request) => (ticks.push(box.checked), send(...request));
        document.getElementById("range").blur();
        box.click();
        }"""
    )
    user.type("#range", "3")  # its request follows the others
    user.has("range", [3])
    assert set(user.page.evaluate("ticks")) == {True}


def test_two_tabs_keep_each_others_changes(visit, recording):
    shutil.copytree(recording, "in")
    first = visit("in")
    second = Visit(first.bench, first.chromium)
    first.type("#dt", "auto")
    first.see("#message", "milliseconds")
    first.type("#dt", "1")
    first.has("dt", [1e-3])
    second.press("Fast")
    expect(first.page.locator("[data-preset=fast]")).to_have_attribute("aria-pressed", "true")
    expect(second.page.locator("#dt")).to_have_value("1")

    first.page.click("#tab-run")
    first.type("#range", "2:4")
    first.page.check("#ensemble")
    expect(second.page.locator("#ensemble")).to_be_checked()
    # Another tab changes the interval just before Start, and this one has not looked since.
    first.page.evaluate(
        """async () => {
        const { setup } = await (await fetch("state")).json();
        const body = JSON.stringify({ ...setup, settings: { ...setup.settings, dt: ["0.005"] } });
        const request = new XMLHttpRequest();
        request.open("POST", "setup", false);
        request.setRequestHeader("Content-Type", "application/json");
        request.send(body);
        document.getElementById("start").click();
        }"""
    )
    first.see("#message", "Another tab has changed dt")
    expect(first.page.locator("#dt")).to_have_value("5")
    first.press("Start")
    first.see("#run-task", "Saved")
    assert (dataset("in/results/run.nc").t.values.tolist(), dataset("in/results/run.nc").delta_t) == ([2], 0.005)
    assert second.faults == []
