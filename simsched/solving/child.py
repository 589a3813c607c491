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
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import IO, cast

from simsched.core import compile_events, registry
from simsched.core.errors import SimschedError

from .stages import Compiling, Ended, Job, Message, run_stages

_READY = "ready"
_ENTRY = "import sys; sys.path[:] = sys.argv[2:]; from simsched.solving.child import serve; serve(sys.argv[1])"
_LONGEST_LAST_WORDS = 200  # characters of a crashed process's last line that go into the message


class SolverProcess:
    """A process that runs one job after another. It starts at once, and loads `modules` while the seed is made."""

    def __init__(self, modules: Sequence[str]) -> None:
        self._started = time.monotonic()
        self.loading_seconds = 0.0
        self._errors = tempfile.TemporaryFile()  # noqa: SIM115
        self._process = subprocess.Popen(
            [sys.executable, "-c", _ENTRY, " ".join(modules), *filter(None, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._errors,
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        )
        self._jobs, self._reports = cast(IO[bytes], self._process.stdin), cast(IO[bytes], self._process.stdout)
        self.ready = threading.Event()  # set once the modules are loaded, or the process has died
        self.idle = threading.Event()  # set while the process is alive and has no job
        self.idle.set()
        self._messages: queue.SimpleQueue[tuple[float, Message]] = queue.SimpleQueue()
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()

    def _read(self) -> None:
        with suppress(EOFError, OSError, pickle.UnpicklingError):
            while True:
                message = pickle.load(self._reports)
                if message == _READY:
                    self.loading_seconds = time.monotonic() - self._started
                    self.ready.set()
                    continue
                if isinstance(message, Ended):
                    self.idle.set()
                self._messages.put((time.monotonic(), message))
        code = self._process.wait()
        self.idle.clear()
        self._errors.seek(0)
        last_words = self._errors.read().decode(errors="replace").strip().rpartition("\n")[2][:_LONGEST_LAST_WORDS]
        failure = f"its process ended with code {code}. {last_words}".strip(". ")
        self._messages.put((time.monotonic(), Ended("stopped", failure)))
        self.ready.set()

    def begin(self, job: Job) -> None:
        """Hands the process a job, whose messages end with `Ended`."""
        self.idle.clear()
        with suppress(OSError):  # if the process has died, the reader says so
            pickle.dump(job, self._jobs)
            self._jobs.flush()

    def next_message(self, seconds: float) -> tuple[float, Message] | None:
        """Returns the next message with the time at which it came, or None if none comes within `seconds`."""
        try:
            return self._messages.get(timeout=max(0, seconds))
        except queue.Empty:
            return None

    def close(self) -> None:
        self._process.kill()
        self._reader.join()
        for stream in (self._jobs, self._reports, self._errors):
            with suppress(OSError):
                stream.close()


def serve(modules: str) -> None:
    """The child's main function: it runs the jobs that arrive on standard input, and reports on standard output."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    channel = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever a solver prints must not get among the messages
    lock = threading.Lock()

    def send(message: object) -> None:
        with lock:
            pickle.dump(message, channel)
            channel.flush()

    compile_events.watchers.append(lambda under_way: send(Compiling(under_way)))
    for module in modules.split():
        importlib.import_module(module)
    registry.domains()
    jobs: queue.SimpleQueue[Job] = queue.SimpleQueue()
    threading.Thread(target=_receive, args=(jobs.put,), daemon=True).start()
    send(_READY)
    while True:
        job = jobs.get()
        try:
            send(Ended(run_stages(job, send)))
        except Exception as error:
            cause = str(error) if isinstance(error, SimschedError) else f"{type(error).__name__}: {error}"
            send(Ended("stopped", cause))


def _receive(take: Callable[[Job], None]) -> None:
    """Reads jobs until the pipe closes, as it does on any platform when the parent dies, and then ends the process."""
    try:
        while True:
            take(pickle.load(sys.stdin.buffer))
    except Exception as error:
        print(f"{type(error).__name__}: {error}", file=sys.stderr, flush=True)
    finally:
        os._exit(1)
