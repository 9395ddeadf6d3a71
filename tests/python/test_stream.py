import subprocess
import sys
import threading

import eddyline as el
import numpy as np
import pytest


@pytest.mark.parametrize(("pairing", "firsts"), [("consecutive", [0, 1, 2]), ("pairs", [0, 2])])
def test_futures_and_the_callback_give_the_fields_in_order(film, pairing, firsts):
    called = []
    with el.PivStream(film[0].shape, called.append, pairing=pairing) as stream:
        futures = [stream.push(frame, 10 + k) for k, frame in enumerate(film)]
    assert [future.result(0) for future in futures if future.result(0)] == called
    assert [(result.frame, result.time_a, result.time_b) for result in called] == [(k, 10 + k, 11 + k) for k in firsts]
    assert stream.counts == (4, len(firsts), 0)
    for result in called:
        assert np.abs(result.field.u - el.piv(*film[result.frame : result.frame + 2]).u).mean() < 0.01
    with pytest.raises(el.InvalidArgument, match="closed"):
        stream.push(film[0])


def test_dropped_pairs_give_none(film):
    busy, go = threading.Event(), threading.Event()
    with el.PivStream(
        film[0].shape, lambda _: (busy.set(), go.wait(60)), capacity=1, when_full="drop-oldest"
    ) as stream:
        futures = [stream.push(frame) for frame in film[:2]]
        assert busy.wait(60)
        futures += [stream.push(frame) for frame in film[2:]]
        go.set()
    assert [future.result(0) is None for future in futures] == [True, False, True, False]
    assert stream.counts.dropped == 1


def test_a_refused_frame_breaks_the_pair_and_no_more(film):
    with el.PivStream(film[0].shape) as stream:
        stream.push(film[0])
        with pytest.raises(el.InvalidImage):
            stream.push(film[1, 1:])
        assert stream.push(film[2]).result(0) is None
        assert stream.push(film[3]).result(60).frame == 1


def test_a_callbacks_exception_reaches_the_caller(film):
    stream = el.PivStream(film[0].shape, lambda _: 1 / 0)
    stream.push(film[0])
    assert isinstance(stream.push(film[1]).exception(60), ZeroDivisionError)
    with pytest.raises(ZeroDivisionError):
        stream.close()


def test_a_stream_left_open_finishes_at_exit():
    script = "import eddyline, numpy; s = eddyline.PivStream((64, 64), lambda r: print(r.frame))\n"
    script += "for _ in range(3): s.push(numpy.eye(64))"
    assert (
        subprocess.run([sys.executable, "-c", script], capture_output=True, check=True, timeout=60).stdout == b"0\n1\n"
    )
