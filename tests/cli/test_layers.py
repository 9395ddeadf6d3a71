"""The check on the order of the layers."""

from pathlib import Path

import layers
import pytest


@pytest.mark.parametrize(
    ("file", "line", "allowed"),
    [
        ("host/app/job.cpp", '#include "io/file.hpp"', True),
        ("host/core/methods/fit.cpp", '#include "core/compute/plane.hpp"', True),
        ("host/core/base/units.hpp", '#include "io/file.hpp"', False),
        ("host/core/base/units.hpp", "#include <io/file.hpp>", False),
        ("host/core/base/units.hpp", '#include "../compute/plane.hpp"', False),
        ("host/app/job.cpp", '#include "core/compute/plane.hpp"', False),
        ("host/stray/job.cpp", "", False),
    ],
)
def test_an_include_against_the_order_is_rejected(file, line, allowed):
    for name, text in {"host/io/file.hpp": "", "host/core/compute/plane.hpp": "", file: line}.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text)
    assert (layers.faults(Path()) == []) == allowed
