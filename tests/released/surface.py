"""What a build offers to programs. To freeze a release into a new folder here, run this on its checkout and build:

PYTHONPATH=tests/cli:BUILD/python python tests/released/surface.py CHECKOUT BUILD FOLDER
"""

import dataclasses
import inspect
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from urllib.request import ProxyHandler, Request, build_opener

import eddyline as el
import numpy as np
from workbenches import Workbench

# Each writes results that a later release must open. The inputs come from the first three.
JOBS = [
    "synth -o in/p --flow vortex --displacement 2 --width 48 --height 40 --pairs 2",
    "synth -o film/f --flow uniform --displacement 1 --width 48 --height 40 --frames 4",
    "synth -o one --flow shear --displacement 1 --width 32 --height 32",
    "piv in -o run.nc --scale 1e-4 --dt 0.01 --y-axis up --derived vorticity --polygon 0,0,12,0,0,12",
    "piv in -o folder/",
    "piv in --range 1 -o fft.csv --method fft --windows 16 --roi 4,4,40,32 --scale 2e-4",
    "piv film -o span.nc --pairing consecutive --span 4",
    "flow one_a.png one_b.png -o flow.nc",
]
RESULTS = ["run.nc", "folder", "fft.csv", "span.nc", "flow.nc"]


def output(*command, **options):
    return subprocess.run([*map(str, command)], capture_output=True, text=True, check=True, **options).stdout


def options(program):
    """For each command, its options with their choices."""
    found = {}
    for command in re.findall(r"^  ([a-z]+)  ", output(program, "--help"), re.MULTILINE):
        lines = re.findall(
            r"^  (?:(-\w),)?(--[\w-]+)(?:\S*)(?: (\S+))?", output(program, command, "--help"), re.MULTILINE
        )
        found[command] = {short: [] for short, _, _ in lines if short}
        found[command] |= {
            name: "".join(re.findall(r"{(.*)}", form)).replace(",", " ").split() for _, name, form in lines
        }
    return found


def python():
    """Each public name, with its parameters and their defaults if it takes any."""

    def parameters(thing):
        has_own = {"__init__", "_fields"} & set(getattr(thing, "__dict__", ()))  # a named tuple has the second
        if not (inspect.isfunction(thing) or dataclasses.is_dataclass(thing) or has_own):
            return None
        given = inspect.signature(thing).parameters.values()
        return {
            "positional": [p.name for p in given if p.kind == p.POSITIONAL_OR_KEYWORD],
            "keywords": [p.name for p in given if p.kind == p.KEYWORD_ONLY],
            "defaults": {p.name: repr(p.default) for p in given if p.default is not p.empty},
        }

    found = {}
    for name in el.__all__:
        found[name] = parameters(thing := getattr(el, name))
        for owner in (base for base in getattr(thing, "__mro__", ()) if base.__module__.startswith("eddyline")):
            for member in sorted({*vars(owner), *getattr(owner, "__annotations__", ())}):
                if not member.startswith("_"):
                    found[f"{name}.{member}"] = parameters(getattr(thing, member, None))
    return found


def declarations(include):
    """From Clang: the members of each struct and enumeration in the headers, in order, and each function's forms."""
    source = "".join(f'#include "{path}"\n' for path in sorted(Path(include, "eddyline").resolve().iterdir()))
    dump = ["-Xclang", "-ast-dump=json", "-Xclang", "-ast-dump-filter=eddyline"]
    text = output("clang++", "-std=c++20", "-fsyntax-only", f"-I{include}", *dump, "-xc++", "-", input=source)
    members, functions = {}, {}

    def type_of(node):
        return re.sub(r"(eddyline::|std::|struct |enum )|\w+::(?=Callback)| ", "", node["type"]["qualType"])

    def visit(node, scope):
        kind, name, inner = node["kind"], f"{scope}::{node.get('name', '')}", node.get("inner", [])
        if node.get("isImplicit") or node.get("explicitlyDeleted"):
            return
        if kind in ("FunctionDecl", "CXXMethodDecl", "CXXConstructorDecl"):
            given = [type_of(p) + ("=" if "init" in p else "") for p in inner if p["kind"] == "ParmVarDecl"]
            functions.setdefault(name, []).append([type_of(node).split("(")[0], *given])
        elif kind in ("FieldDecl", "EnumConstantDecl"):
            members.setdefault(scope, []).append(node["name"] + (f" {type_of(node)}" if kind == "FieldDecl" else ""))
        elif kind in ("VarDecl", "TypeAliasDecl", "TypedefDecl"):
            members.setdefault(name, [])
        elif kind in ("NamespaceDecl", "CXXRecordDecl", "EnumDecl"):
            members.setdefault(name, [])
            public = node.get("tagUsed") != "class"
            for child in inner:
                public = child["access"] == "public" if child["kind"] == "AccessSpecDecl" else public
                if public:
                    visit(child, name)

    for node in json.loads(
        "[" + re.sub(r"^}\n(Dumping .*\n)?{", "},{", text[text.index("{") :], flags=re.MULTILINE) + "]"
    ):
        visit(node, "")
    return {"members": members, "functions": functions}


def keys_of(reply):
    """The paths of the keys in a reply: JSON, or a packet of arrays with a heading in JSON."""

    def paths(value, above):
        if isinstance(value, list):
            return {path for item in value for path in paths(item, above)}
        items = value.items() if isinstance(value, dict) else ()
        return {path for key, item in items for path in {above + key} | paths(item, f"{above}{key}.")}

    if reply[:1] in b"{[" and reply[2:4] != bytes(2):
        return sorted(paths(json.loads(reply or "null"), ""))
    heading = json.loads(reply[4 : 4 + int.from_bytes(reply[:4], "little")])
    return sorted(paths(heading, "") | {f"array {array['name']}" for array in heading["arrays"]})


def workbench_routes(program):
    frame, field = {"index": 0, "exposure": 0, "view": "measured"}, {"index": 0, "quantity": "", "streamlines": True}
    found = {}
    output(program, "synth", "-o", "lab/frames/p", "--flow", "vortex", "--width", 96, "--height", 80, "--pairs", 2)
    with Workbench(program, "lab") as bench:

        def ask(route, body=None, label=""):
            status, reply = bench.send(route, body)
            assert status == 200, (route, reply)
            found[route + label] = [] if route.startswith("product") else keys_of(reply)

        def finish(task, **body):
            state = bench.finish(task, **body)
            assert state["status"] == "done", state
            found[task] = sorted(state)
            ask(f"product/{task}")
            return state

        ask("setup", {"command": "piv", "settings": {"frames": ["frames"]}})
        ask("entries", {"path": "."})
        for route in ("frame", "hints", "automatic-mask"):
            ask(route, frame)
        for route in ("save", "load"):
            ask(route, {"path": "saved.toml"})
        result = finish("run")["output"]
        ask("open", {"path": result})
        for source in ("preview", "run", "mean", "result"):
            ask("field", field | {"source": source}, f" of {source}")
        ask("probe", {"settings": {"result": [result], "profile": ["10,10,60,60"]}})
        finish("export", settings={"result": [result], "output": ["figure.png"]})
        found["calibration"] = sorted(
            bench.finish(
                "calibration", settings={"frames": ["frames/p_0001_a.png"], "pitch": ["1"], "output": ["c.json"]}
            )
        )
        ask("cancel", {"task": "run"})
        ask("state")
        ask("example", {})
    return found


def live_routes(program):
    command = [program, "live", "-", "--width", "64", "--height", "48", "--bits", "8", "--port", "0"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        address = process.stdout.readline().split()[1].decode().rstrip("/")

        def ask(route, body=None):
            request = Request(
                f"{address}/{route}", body and json.dumps(body).encode(), {"Content-Type": "application/json"}
            )
            return build_opener(ProxyHandler({})).open(request, timeout=60).read()

        while not (packet := ask("frame")):
            process.stdin.write(np.random.default_rng(1).bytes(64 * 48))
            process.stdin.flush()
        controls = {"paused": False, "recording": False, "preset": "fast", "polygons": [[[1, 1], [9, 1], [1, 9]]]}
        found = {"frame": keys_of(packet), "control": keys_of(ask("control", controls)), "state": keys_of(ask("state"))}
        process.communicate()
    return found


def routes(program):
    """The keys of each reply. It writes into the current folder."""
    return {"open": workbench_routes(program), "live": live_routes(program)}


def stored_arrays(folder):
    """All that `load` gives of the results."""
    arrays = {}
    for name in RESULTS:
        loaded = el.load(folder / name)
        for k, field in enumerate([loaded] if isinstance(loaded, el.Field) else [*loaded, loaded.mean]):
            arrays |= {
                f"{name} {k} {key}": value for key, value in vars(field).items() if isinstance(value, np.ndarray)
            }
    return arrays


def freeze(checkout, build, folder):
    program, stored = build / "bin/eddyline", folder / "stored"
    stored.mkdir(parents=True)
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        parts = {
            "options": options(program),
            "python": python(),
            **declarations(checkout / "include"),
            **routes(program),
        }
        for job in JOBS:
            output(program, *job.split())
        for name in [*RESULTS, "in"]:
            shutil.move(name, stored)
    for path in [*stored.rglob("*.html"), *stored.rglob("*.flo")]:
        path.unlink()
    np.savez_compressed(folder / "stored.npz", **stored_arrays(stored))
    lines = {
        part: ",\n".join(f"    {json.dumps(k)}: {json.dumps(v)}" for k, v in rows.items())
        for part, rows in parts.items()
    }
    (folder / "surface.json").write_text(
        "{\n" + ",\n".join(f'  "{k}": {{\n{v}\n  }}' for k, v in lines.items()) + "\n}\n"
    )
    (folder / "eddyline").mkdir(exist_ok=True)
    shutil.copy(checkout / "include/eddyline/eddyline.h", folder / "eddyline")
    for name in ("CMakeLists.txt", "controller.c", "measure_pair.c", "measure_pair.cpp"):
        shutil.copy(checkout / "samples" / name, folder)


if __name__ == "__main__":
    freeze(*(Path(word).resolve() for word in sys.argv[1:]))
