"""How quickly the workbench answers in headless Chromium, on frames of 1024 x 1024, as a Markdown table.

Each time runs from the user's action until the page has drawn the field. The long run is made from a real one of 100
fields, which stand at every 100th place. The places between them are left unwritten, so that it takes little disk.
"""

import contextlib
import re
import shutil
import signal
import statistics
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

import netCDF4
from playwright.sync_api import Browser, Page, sync_playwright
from programs import ROOT, eddyline, print_hardware, print_head, print_row, timed

PAIRS = 100
FIELDS = 10_000
ROUNDS = 15
# Runs an action, and gives the milliseconds until the viewer is idle again and the next picture is on the screen.
UNTIL_SHOWN = """(action) => new Promise((resolve) => {
  const start = performance.now();
  new MutationObserver((_, observer) => {
    if (stage.ariaBusy === "true") return;
    observer.disconnect();
    requestAnimationFrame(() => setTimeout(() => resolve(performance.now() - start)));
  }).observe(stage, { attributeFilter: ["aria-busy"] });
  ACTION;
})"""
MOVE_MASK = "import('./workbench/store.js').then((store) => store.change({{ polygon: ['0,0,{},0,0,300'] }}))"


@contextlib.contextmanager
def opened(browser: Browser, path: Path) -> Iterator[tuple[Page, int, float]]:
    """The page, the program's process, and the seconds from its start until the page shows a field."""
    page = browser.new_page(viewport={"width": 1366, "height": 768})
    command = [str(ROOT / "build/bin/eddyline"), "open", str(path), "--no-browser"]
    with contextlib.ExitStack() as stack:

        def start() -> int:
            process = stack.enter_context(subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL))
            stack.callback(process.send_signal, signal.SIGINT)
            assert process.stdout is not None
            page.goto(process.stdout.readline().split()[1].decode())
            page.wait_for_function("() => stage.ariaBusy === 'false' && caption.textContent.includes(' of ')")
            return process.pid

        stack.callback(page.close)
        yield page, *timed(start)


def until_shown(page: Page, action: str) -> float:
    return float(page.evaluate(UNTIL_SHOWN.replace("ACTION", action)))


def go_to(index: int) -> str:
    return f"pair.value = {index}; pair.oninput()"


def peak_megabytes(process: int) -> float:
    return int(re.findall(r"VmHWM:\s+(\d+)", Path(f"/proc/{process}/status").read_text())[0]) / 1000


def print_times(label: str, times: list[float]) -> None:
    print_row(label, f"{statistics.median(times):.0f} ms; at most {max(times):.0f}")


def print_preview(browser: Browser, frames: Path) -> None:
    with opened(browser, frames) as (page, _, _seconds):
        change = "reach.value = {}; reach.dispatchEvent(new Event('change'))"
        print_times("A changed search range", [until_shown(page, change.format(40 + k)) for k in range(ROUNDS)])
        print_times("A moved mask", [until_shown(page, MOVE_MASK.format(100 + 10 * k)) for k in range(ROUNDS)])
        print_times("The next pair", [until_shown(page, go_to(2 + k)) for k in range(ROUNDS)])
        scrubs = (";".join(go_to(1 + (20 + k + step) % PAIRS) for step in range(50)) for k in range(ROUNDS))
        print_times("Scrubbing over 50 pairs at once, until the last shows", [until_shown(page, s) for s in scrubs])


def extend(short: Path, long: Path) -> None:
    """The short run's fields stand at every 100th place of the long one."""
    every = FIELDS // PAIRS
    with netCDF4.Dataset(short) as source, netCDF4.Dataset(long, "w") as copy:
        copy.set_fill_off()
        copy.setncatts(source.__dict__)
        for name, dimension in source.dimensions.items():
            copy.createDimension(name, FIELDS if name == "t" else len(dimension))
        for name, variable in source.variables.items():
            attributes = variable.__dict__
            fill = attributes.pop("_FillValue", None)
            made = copy.createVariable(name, variable.dtype, variable.dimensions, fill_value=fill)
            made.setncatts(attributes)
            if variable.ndim == 3:
                made[::every] = variable[:]
            else:
                made[:] = variable[:].repeat(every) if "t" in variable.dimensions else variable[:]
        copy["t"][:] = range(FIELDS)
        # The unwritten places read as measured zeros. Statistics that left them out would be computed anew.
        copy["count"][:] = source["count"][:] + FIELDS - PAIRS
        for name in ("u_mean", "v_mean"):
            copy[name][:] = source[name][:].filled(0) * source["count"][:] / copy["count"][:]


def print_result(browser: Browser, path: Path, fields: int) -> None:
    with opened(browser, path) as (page, process, seconds):
        for k in range(PAIRS):
            until_shown(page, go_to(1 + k * fields // PAIRS))
        label = f"A run of {fields:,} fields: from the command to its mean; peak memory after 100 of them"
        print_row(label, f"{seconds:.2f} s; {peak_megabytes(process):.0f} MB")


def main() -> None:
    print_hardware()
    with tempfile.TemporaryDirectory() as scratch, sync_playwright() as playwright:
        folder = Path(scratch)
        eddyline("synth", "-o", folder / "p", "--flow", "turbulence", "--width", 1024, "--height", 1024, "--pairs", 4)
        (folder / "frames").mkdir()
        for k in range(PAIRS):
            for side in "ab":
                (folder / f"frames/{k}_{side}.png").hardlink_to(folder / f"p_{k % 4 + 1:04}_{side}.png")
        eddyline("piv", folder / "frames", "-o", folder / "short.nc", "--backend", "cpu")
        extend(folder / "short.nc", folder / "long.nc")
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        print_head("`balanced`", "Result")
        print_preview(browser, folder / "frames")
        print_result(browser, folder / "short.nc", PAIRS)
        print_result(browser, folder / "long.nc", FIELDS)


if __name__ == "__main__":
    main()
