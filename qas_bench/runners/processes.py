"""Workers as plain processes of this machine, which start several times sooner than Ray's.

Each is a new interpreter that is spoken to through its standard input and output. Forking could
deadlock in the thread pools of Qiskit or torch, and `multiprocessing` would run the user's script
again in every worker.
"""

import gc
import os
import subprocess
import sys
import threading
from contextlib import suppress
from queue import SimpleQueue
from typing import IO

from qas_bench.runners.pool import WorkerLost, Workers
from qas_bench.runners.worker import serve

_LENGTH_BYTES = 8
_PROGRAM = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import main; main()"
"""The driver's path comes first, so that a worker imports the same copy of this package."""


class Processes(Workers):
    """Starts worker processes, which end with this one."""

    runner = "processes"

    def __init__(self) -> None:
        self._started: list[_Process] = []
        self._lock = threading.Lock()
        self._closed = False

    def start(self, assignment: bytes) -> "_Process":
        with self._lock:
            if self._closed:
                raise WorkerLost
            self._started.append(process := _Process())
        process.send(assignment)
        return process

    def close(self) -> None:
        with self._lock:
            self._closed = True
        for process in self._started:
            process.end()


class _Process:
    def __init__(self) -> None:
        # A worker sends nothing to a device, so it needs no credentials.
        variables = {k: v for k, v in os.environ.items() if not k.startswith("QISKIT_IBM_")}
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", _PROGRAM, *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={**variables, "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"},
            process_group=0,  # Ctrl-C is for the driver alone.
        )
        assert self._process.stdin
        assert self._process.stdout
        self._input, self._output = self._process.stdin, self._process.stdout

    def send(self, message: bytes) -> None:
        try:
            _write(self._input, message)
        except (OSError, ValueError):
            raise WorkerLost from None

    def receive(self) -> bytes:
        with suppress(OSError, ValueError):
            if (message := _read(self._output)) is not None:
                return message
        raise WorkerLost

    def end(self) -> None:
        self._process.kill()
        self._process.wait()
        for pipe in (self._input, self._output):
            with suppress(OSError):
                pipe.close()


def _write(pipe: IO[bytes], message: bytes) -> None:
    pipe.write(len(message).to_bytes(_LENGTH_BYTES))
    pipe.write(message)
    pipe.flush()


def _read(pipe: IO[bytes]) -> bytes | None:
    """The next message, or None if the other end has closed."""
    header = pipe.read(_LENGTH_BYTES)
    message = pipe.read(length := int.from_bytes(header))
    return message if len(header) == _LENGTH_BYTES and len(message) == length else None


def main() -> None:
    """The entry point of a worker process."""
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # Whatever a plugin prints or reads must stay out of the messages.
    os.dup2(2, 1)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    sys.stdout = sys.stderr
    gc.set_threshold(50_000)  # Collecting among all that is imported would delay the start.
    inbox: SimpleQueue[bytes] = SimpleQueue()

    def listen() -> None:
        while (message := _read(requests)) is not None:
            inbox.put(message)
        os._exit(0)  # The driver has gone.

    threading.Thread(target=listen, daemon=True).start()
    serve(inbox.get(), inbox.get, lambda message: _write(replies, message))
    os._exit(0)
