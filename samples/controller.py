"""A proportional-integral controller that holds the first probe's u at a target. It prints a command for each field.

eddyline live SOURCE --probe X,Y --publish - | python samples/controller.py TARGET
eddyline live SOURCE --probe X,Y --publish udp://127.0.0.1:PORT, beside: python samples/controller.py TARGET PORT
"""

import json
import socket
import sys
from collections.abc import Iterable, Iterator

PROPORTIONAL = 0.5
INTEGRAL = 2.0  # 1/s
LIMIT = 10.0  # of the actuator. The integral stops there too, so that it does not wind up.
LEAST_VALID = 0.5


def datagrams(port: int) -> Iterator[str]:
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as listener:
        listener.bind(("127.0.0.1", port))
        print("listening on port", listener.getsockname()[1], file=sys.stderr, flush=True)
        while True:
            yield listener.recv(4096).decode()


def limited(value: float) -> float:
    return max(-LIMIT, min(value, LIMIT))


def control(lines: Iterable[str], target: float) -> None:
    integral = command = 0.0
    last_time = None
    for field in map(json.loads, lines):
        if field["probes"] and (probe := field["probes"][0])["valid"] >= LEAST_VALID:  # else the command is held
            error = target - probe["u"]
            interval = 0 if last_time is None else field["time"] - last_time  # it spans any missed fields
            integral = limited(integral + INTEGRAL * error * interval)
            command = limited(PROPORTIONAL * error + integral)
        last_time = field["time"]
        print(field["frame"], f"{command:.4f}", flush=True)  # drive the actuator here


if __name__ == "__main__":
    control(datagrams(int(sys.argv[2])) if len(sys.argv) > 2 else sys.stdin, float(sys.argv[1]))
