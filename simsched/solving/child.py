"""The solver's own process, so that a crash or a hang there costs nothing that was found before."""

import importlib
import os
import pickle
import queue
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from typing import IO, Any

from simsched.core.errors import SimschedError

from .stages import Ended, Job, Message, run_stages

_READY = "ready"
_ENTRY = "import sys; sys.path[:] = sys.argv[2:]; from simsched.solving.child import serve; serve(sys.argv[1])"


class SolverProcess:
    """It starts at once, and loads the solver while the parent makes the seed."""

    def __init__(self, modules: Sequence[str]) -> None:
        self._errors = tempfile.TemporaryFile()  # noqa: SIM115
        self._process: Any = subprocess.Popen(
            [sys.executable, "-c", _ENTRY, " ".join(modules), *filter(None, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._errors,
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        )
        self.ready = threading.Event()
        self._messages: queue.SimpleQueue[Message] = queue.SimpleQueue()
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()

    def _read(self) -> None:
        with suppress(EOFError, OSError, pickle.UnpicklingError):
            while True:
                message = pickle.load(self._process.stdout)
                self.ready.set() if message == _READY else self._messages.put(message)
        code = self._process.wait()
        self._errors.seek(0)
        last_words = self._errors.read().decode(errors="replace").strip().rpartition("\n")[2][:200]
        self._messages.put(Ended("stopped", f"its process ended with code {code}. {last_words}".strip(". ")))
        self.ready.set()

    def begin(self, job: Job) -> None:
        with suppress(OSError):  # if it has died, the reader says so
            pickle.dump(job, self._process.stdin)
            self._process.stdin.flush()

    def next_message(self, seconds: float) -> Message | None:
        try:
            return self._messages.get(timeout=max(0, seconds))
        except queue.Empty:
            return None

    def close(self) -> None:
        self._process.kill()
        self._reader.join()
        for stream in (self._process.stdin, self._process.stdout, self._errors):
            with suppress(OSError):
                stream.close()


def serve(modules: str) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    channel: IO[bytes] = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # solvers print
    lock = threading.Lock()

    def send(message: object) -> None:
        with lock:
            pickle.dump(message, channel)
            channel.flush()

    for module in modules.split():
        importlib.import_module(module)
    from simsched.core import registry

    registry.domains()
    send(_READY)
    job = pickle.load(sys.stdin.buffer)
    threading.Thread(target=_end_with_parent, args=(os.getppid(),), daemon=True).start()
    try:
        send(Ended(run_stages(job, send)))
    except Exception as error:
        send(Ended("stopped", str(error) if isinstance(error, SimschedError) else f"{type(error).__name__}: {error}"))


def _end_with_parent(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(0.5)
    os._exit(1)
