"""The exceptions, as the C++ library has them."""


class Error(RuntimeError):
    """Any failure of Eddyline's."""


class InvalidArgument(Error, ValueError):
    """A setting is unknown or out of range, or a call came at the wrong time."""


class InvalidImage(Error, ValueError):
    """A frame or mask has the wrong shape, type or values."""


class BackendError(Error):
    """The back end is not available, or failed."""


class OutOfMemory(BackendError, MemoryError):
    """Host or device memory ran out."""


class ConvergenceWarning(UserWarning):
    """A solver ran out of iterations. Its result is returned all the same."""
