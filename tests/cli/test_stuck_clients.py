"""Requests that never end, to the live page and the workbench on loopback."""

import contextlib
import http.client
import select
import signal
import socket
import subprocess
import time
from urllib.parse import urlsplit

import pytest

UNFINISHED = b"GET / HTTP/1.1\r\nX: "


class Page:
    def __init__(self, process, stack):
        self.process, self.stack = process, stack
        self.url = urlsplit(process.stdout.readline().split()[1].decode())

    def begin(self, start=UNFINISHED):
        client = self.stack.enter_context(socket.create_connection(("127.0.0.1", self.url.port), timeout=30))
        client.sendall(start)
        return client

    def post(self, header):
        route = self.url.path + ("control" if self.url.path == "/" else "setup")
        return (
            f"POST {route} HTTP/1.1\r\nHost: 127.0.0.1\r\nContent-Type: application/json\r\n{header}\r\n\r\n".encode()
        )

    def status(self):
        connection = http.client.HTTPConnection("127.0.0.1", self.url.port, timeout=30)
        connection.request("GET", self.url.path)
        return connection.getresponse().status


@pytest.fixture(params=["live - --width 64 --height 64", "open . --no-browser"])
def page(request, build):
    command = [build / "bin/eddyline", *request.param.split(), "--port", "0"]
    with subprocess.Popen(command, stdin=-1, stdout=-1) as process, contextlib.ExitStack() as stack:
        stack.callback(process.kill)
        yield Page(process, stack)


def is_ended(client, seconds=0):
    return bool(select.select([client], [], [], seconds)[0])


def test_a_request_is_cut_off_by_size(page):
    chunked = page.post("Transfer-Encoding: chunked")
    for start, filling in ((UNFINISHED, b"a"), (b"GET /", b"a"), (UNFINISHED, b"a\r\nX: "), (chunked, b"0")):
        with pytest.raises(ConnectionError):
            page.begin(start).sendall(filling * (2**26 // len(filling)))
    assert page.status() == 200


@pytest.mark.plain_build
def test_a_header_is_cut_off_by_time(page):
    client, deadline = page.begin(), time.monotonic() + 15
    with contextlib.suppress(ConnectionError):
        while not is_ended(client, 0.2):
            assert time.monotonic() < deadline
            client.sendall(b"a")


@pytest.mark.parametrize("count", [12, 200])
def test_stuck_clients_hold_up_neither_the_page_nor_ctrl_c(page, count):
    in_body = page.begin(page.post("Content-Length: 100"))
    clients = [page.begin() for _ in range(count)]
    assert page.status() == 200
    assert not any(map(is_ended, [in_body, *clients[-12:]]))  # so the page did not wait for their end
    page.process.send_signal(signal.SIGINT)
    assert page.process.wait(timeout=15) == 0  # a body may take 30 s
