import math
import threading
import time
from collections import deque

import pytest

import simsched
from simsched.core.costs import Costs, MoveCost
from simsched.core.exact import Request
from simsched.core.moves import positions_in
from simsched.solving import engines
from simsched.solving.stages import Ended, Job, run_stages


class InThisProcess:
    """Runs each job at once, which spares a test the start of a solver's process."""

    def __init__(self, modules):
        self.ready, self.idle, self._messages = threading.Event(), threading.Event(), deque()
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
    shop = simsched.generate("jobshop", jobs=3, machines=2)[0]
    start = simsched.run(shop, "fifo").schedule
    costs = Costs(moves=MoveCost(positions_in(start), 1.0))
    run_stages(Job(Request(shop, start, 0.05, 0, 1, 0, costs), math.inf, with_costs=True), lambda message: None)


@pytest.fixture
def in_this_process(monkeypatch, annealing_is_loaded):
    monkeypatch.setattr(engines, "SolverProcess", InThisProcess)
