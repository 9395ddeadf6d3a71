"""Our result files, as other programs read them."""

import tomllib
from pathlib import Path

import cv2
import numpy as np
import pandas as pd
import xarray as xr
from scipy.interpolate import RectBivariateSpline


def table(path="f.csv"):
    return pd.read_csv(path, comment="#")


def dataset(path="run.nc"):
    return xr.load_dataset(path, engine="netcdf4")


def contents(folder="."):
    return {path.relative_to(folder): path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def header(path="f.csv"):
    return tomllib.loads("\n".join(line[1:] for line in Path(path).read_text().splitlines() if line.startswith("#")))


def endpoint_error(x, y, u, v, truth_file, border=16):
    """The mean error of a grid, interpolated to every pixel by SciPy."""
    truth = cv2.readOpticalFlow(str(truth_file))
    rows, columns = (np.arange(n) for n in truth.shape[:2])
    dense = np.dstack([RectBivariateSpline(y, x, c)(rows, columns) for c in (u, v)])
    return np.linalg.norm(dense - truth, axis=2)[border:-border, border:-border].mean()


def error_of(path, truth_file):
    field = table(path)
    x, y = field.x.unique(), field.y.unique()
    return endpoint_error(x, y, *(field[c].to_numpy().reshape(len(y), -1) for c in "uv"), truth_file)
