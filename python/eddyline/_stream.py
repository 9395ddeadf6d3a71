"""Real-time PIV."""

import atexit
import threading
import time as clock
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from dataclasses import dataclass
from typing import Any, NamedTuple, Self, Unpack

from numpy.typing import ArrayLike

from eddyline import _core
from eddyline._arrays import host_pixels, mask_pixels, rows_and_columns
from eddyline._engines import backend_of
from eddyline._errors import InvalidArgument
from eddyline._field import Field
from eddyline._settings import StreamSettings


@dataclass(frozen=True)
class TimedField:
    """A pair's field, the number of its first frame from 0, both timestamps, and the seconds since its last push."""

    field: Field
    frame: int
    time_a: float
    time_b: float
    latency: float


class StreamCounts(NamedTuple):
    """Frames pushed, fields delivered and pairs dropped."""

    frames: int
    fields: int
    dropped: int


class PivStream:
    """Frames go in as they come, and fields come out in order, through futures and `callback`.

    The callback runs on the stream's own thread, and may only read `counts`. If it raises, the stream fails, and later
    calls raise that. Use the stream in a `with` block, or close it.
    """

    def __init__(
        self,
        shape: Sequence[int],
        callback: Callable[[TimedField], object] | None = None,
        **settings: Unpack[StreamSettings],
    ) -> None:
        rows, columns = rows_and_columns(shape)
        self._callback = callback
        self._waiting: deque[tuple[int, Future[TimedField | None]]] = deque()  # by the number of the frame pushed
        self._turn = threading.Lock()
        self._delivering = threading.local()
        self._receiver = self._deliver  # the library does not keep it alive
        self._core: _core.PivStream | None = _core.PivStream(columns, rows, settings, self._receiver)
        self._last_counts = StreamCounts(0, 0, 0)
        self._pairing = settings.get("pairing", "consecutive")
        self._has_first = False
        self.backend = backend_of(self._core.backend())
        atexit.register(self.close)

    def _open(self) -> _core.PivStream:
        if self._core is None or hasattr(self._delivering, "thread"):
            raise InvalidArgument("the stream is closed" if self._core is None else "a callback cannot call the stream")
        return self._core

    def _deliver(self, arrays: dict[str, Any], frame: int, *times: float) -> None:
        self._delivering.thread = True
        result = TimedField(Field(**arrays), frame, *times)
        while self._waiting[0][0] <= frame:
            self._waiting.popleft()[1].set_result(None)
        try:
            if self._callback is not None:
                self._callback(result)
        except BaseException as error:
            self._fail(error)
            raise
        finally:
            del self._delivering.thread
        self._waiting.popleft()[1].set_result(result)

    def _fail(self, error: BaseException) -> None:
        while self._waiting:
            self._waiting.popleft()[1].set_exception(error)

    def push(self, frame: ArrayLike, time: float | None = None) -> Future[TimedField | None]:
        """Copy a frame in, with its timestamp in seconds; by default, `time.monotonic()`.

        The future gives the field of the pair that this frame ends: None if it ends none, or if that is dropped.
        """
        core = self._open()
        array = host_pixels(frame, "the frame")
        future: Future[TimedField | None] = Future()
        future.set_running_or_notify_cancel()
        with self._turn:
            ends_pair, self._has_first = self._has_first, False
            entry = (core.counts()[0], future)
            if ends_pair:
                self._waiting.append(entry)
            else:
                future.set_result(None)
            try:
                core.push(array, clock.monotonic() if time is None else time)
            except BaseException:
                if entry in self._waiting:
                    self._waiting.pop()
                raise
            self._has_first = not ends_pair or self._pairing == "consecutive"
        return future

    def restart(self) -> None:
        """Let the next frame start a pair: for a camera that has lost frames."""
        core = self._open()
        with self._turn:
            core.restart()
            self._has_first = False

    def set_mask(self, mask: ArrayLike | None) -> None:
        """Exclude the pixels where `mask` is not zero, in the pairs that end from now on."""
        if mask is None:
            self._open().clear_mask()
        else:
            self._open().set_mask(mask_pixels(mask))

    def clear_mask(self) -> None:
        """`set_mask(None)`, by the name that it has in C++."""
        self.set_mask(None)

    def finish(self) -> None:
        """Wait until every pair so far is delivered. More frames may follow."""
        core = self._open()
        try:
            core.finish()
        except Exception as error:
            self._fail(error)
            raise

    @property
    def counts(self) -> StreamCounts:
        """They last beyond `close`."""
        return self._last_counts if (core := self._core) is None else StreamCounts(*core.counts())

    def close(self) -> None:
        """Finish, and end the stream's thread."""
        if self._core is None:
            return
        self._open()
        try:
            self.finish()
        finally:
            self._last_counts = self.counts
            self._core = None
            atexit.unregister(self.close)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()
