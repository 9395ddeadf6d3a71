"""The extension that reads and writes files, which a build may lack."""

import importlib
import os
from typing import Any

from eddyline._errors import Error

Path = str | os.PathLike[str]


def files() -> Any:
    try:
        return importlib.import_module("eddyline._io")
    except ImportError as error:
        raise Error(
            "this installation of Eddyline takes arrays, but cannot read or write files. That needs OpenCV, libtiff, "
            f"netCDF and the other libraries that the README lists: install them, and then Eddyline again ({error})"
        ) from error
