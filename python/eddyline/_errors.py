"""The exceptions, as the C++ library has them, and advice."""

from typing import Self


class Error(RuntimeError):
    """Any failure of Eddyline's. Its `code` is for programs, and never changes; the message may."""

    code: str = "failure"


class InvalidArgument(Error, ValueError):
    """A setting is unknown or out of range, or a call came at the wrong time."""

    code = "invalid-argument"


class InvalidImage(Error, ValueError):
    """A frame or mask has the wrong shape, type or values."""

    code = "invalid-image"


class BackendError(Error):
    """The back end is not available, or failed."""


class OutOfMemory(BackendError, MemoryError):
    """Host or device memory ran out."""


class ConvergenceWarning(UserWarning):
    """A solver ran out of iterations. Its result is returned all the same."""


class Advice(str):
    """A fault of a recording and its remedy, as text. Its `code` is for programs, and never changes."""

    code: str

    def __new__(cls, text: str, code: str = "") -> Self:
        advice = super().__new__(cls, text)
        advice.code = code
        return advice
