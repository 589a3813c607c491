import threading
import time
from collections import deque

import pytest

from simsched.solving import engines
from simsched.solving.stages import Ended, run_stages
from tests.warm_up import load_annealing


class InThisProcess:
    """Runs each job at once, which spares a test the start of a solver's process."""

    def __init__(self, modules):
        self.ready, self.idle, self._messages = threading.Event(), threading.Event(), deque()
        self.loading_seconds = 0.0
        self.ready.set()
        self.idle.set()

    def begin(self, job):
        sent = []
        sent.append(Ended(run_stages(job, sent.append)))
        self._messages.extend(sent)

    def next_message(self, seconds):
        return (time.monotonic(), self._messages.popleft()) if self._messages else None

    def close(self):
        pass


@pytest.fixture(scope="session")
def annealing_is_loaded():
    """The first search in a process loads or compiles its code, which must not come out of a test's time limit."""
    load_annealing("jobshop", jobs=3, machines=2)


@pytest.fixture
def in_this_process(monkeypatch, annealing_is_loaded):
    monkeypatch.setattr(engines, "SolverProcess", InThisProcess)
