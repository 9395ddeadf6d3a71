"""Settings files, as people write them and as runs store them."""

import shutil
from pathlib import Path

import pytest
from fields import contents, dataset, header, table

FIXTURES = Path(__file__).parent / "fixtures"
SETTINGS = """# Réglages
frames = ["été a.png", 'été b.png']
output = "f.csv"
preset = "fast"
scale = 5e-5
roi = [8, 8, 96, 64]
polygon = [[0, 0, 30, 0, 0, 30], [[90, 60], [110, 60], [110, 80]]]
incompressible = true
report-windows = false
"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_files_from_windows_editors_and_paths_beside_them(eddyline, vortex, encoding):
    Path("rig").mkdir()
    for side, frame in zip("ab", vortex, strict=False):
        shutil.copy(frame, f"rig/été {side}.png")
    Path("rig/run.toml").write_text(SETTINGS, encoding=encoding, newline="\r\n")
    eddyline("piv", "--config", "rig/run.toml", "--preset", "balanced")
    stored = header("rig/f.csv")
    assert (
        stored.items() >= {"preset": "balanced", "scale": 5e-5, "roi": [8, 8, 96, 64], "incompressible": True}.items()
    )
    assert stored["polygon"] == [[0, 0, 30, 0, 0, 30], [90, 60, 110, 60, 110, 80]]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ('presett = "fast"', ["line 2", "did you mean preset?"]),
        ("Max_Displacement = 9", ["did you mean max-displacement?"]),
        ("zzzzzz = 1", ["--help"]),
        ("scale = 0,05", ["line 2", "decimal point"]),
        ('scale = "0,05"', ["line 2", "decimal point"]),
        ("max-displacement = 1.5", ["line 2", "1.5"]),
        ('incompressible = "no"', ["true or false"]),
        ('mask = "C:\\data\\m.png"', ["single quotes"]),
        ("[piv]", ["no sections"]),
    ],
)
def test_mistakes(refused, vortex, line, words):
    Path("run.toml").write_text(f"dt = 1\n{line}\n")
    refused("piv", *vortex[:2], "-o", "f.csv", "--config", "run.toml", words=["run.toml", *words], status=2)


def test_a_newer_version_is_refused(refused):
    Path("run.toml").write_text("format-version = 2")
    refused("piv", "--config", "run.toml", words=["run.toml", "newer"])


def test_stored_settings_repeat_the_run_from_anywhere(eddyline, recording):
    options = "--range 2:6:2 --background min --method fft --windows 32,16"
    options += " --polygon 0,0,20.5,0,0,20 --scale 0.1 --y-axis up --derived q"
    shutil.copytree(recording, "in")
    Path("elsewhere").mkdir()
    eddyline("piv", "in", "-o", "out", *options.split())
    eddyline("piv", "--config", "../out/settings.toml", "-o", "run.nc", cwd="elsewhere")
    eddyline("piv", "--config", "elsewhere/run.nc", "-o", "again")
    assert contents("again")[Path("settings.toml")] == contents("out")[Path("settings.toml")]
    assert table("again/statistics.csv").equals(table("out/statistics.csv"))
    assert dataset("elsewhere/run.nc").t.values.tolist() == [2, 4, 6]


@pytest.mark.parametrize("name", ["settings-v1.toml", "run-v1.nc", "field-v1.csv"])
def test_the_stored_files_of_each_version_still_open(eddyline, vortex, name):
    eddyline("piv", *vortex[:2], "--config", FIXTURES / name, "-o", "f.csv")
    assert header()["y-axis"] == "up"


def test_other_commands_take_a_file_too(eddyline):
    Path("synth.toml").write_text('output = "s"\nwidth = 40\nheight = 32\nflow = "shear"')
    eddyline("synth", "--config", "synth.toml")
    assert Path("s.flo").stat().st_size == 12 + 8 * 40 * 32


def test_a_fixed_window_is_recorded_only_where_it_is_used(eddyline, vortex):
    eddyline("piv", *vortex[:2], "-o", "fixed.csv", "--fixed-windows", "--radius", 12, "--report-windows")
    assert header("fixed.csv").items() >= {"preset": "balanced", "fixed-windows": True, "radius": 12}.items()
    assert (table("fixed.csv").window_major == 12).all()
    eddyline("piv", *vortex[:2], "-o", "chosen.csv")
    assert not {"fixed-windows", "radius"} & header("chosen.csv").keys()


def test_a_stored_option_can_be_unset(eddyline, refused, recording):
    eddyline("piv", recording, "--derived", "vorticity", "--fixed-windows", "--radius", 9, "-o", "run.nc")
    again = ("piv", "--config", "run.nc", "-o", "again/", "--field-format", "vec")
    refused(*again, words=["--unset derived"], status=2)
    refused(*again, "--unset", "derivd", words=["did you mean derived?"], status=2)
    eddyline(*again, "--unset", "derived,radius", "--unset", "fixed-windows")
    assert not any(key in Path("again/settings.toml").read_text() for key in ("derived", "radius", "fixed"))
