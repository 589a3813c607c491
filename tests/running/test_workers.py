"""What a worker process is given, and when it ends."""

import os
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import msgspec
import pytest

import simsched
from simsched.running.parallel import in_order
from simsched.tables import options

PARENT = """
import os, time
from simsched.running.parallel import in_order

def work(item):
    print(os.getpid(), flush=True)
    time.sleep(600)

list(in_order(work, range(2), 2))
"""


def test_workers_read_tables_as_their_parent_does():
    with simsched.reading(time_unit="hours"):
        found = list(in_order(lambda item: (os.getpid(), options.current().time_unit), range(2), 2))
    assert [unit for pid, unit in found if pid != os.getpid()] == ["hours", "hours"]
    assert list(in_order(lambda item: options.current().time_unit, range(2), 2)) == [None, None]


def test_work_on_a_class_that_cannot_be_imported_is_done_here():
    class Local(msgspec.Struct):
        size: int

    assert list(in_order(lambda one: one.size, [Local(1), Local(2)], 2)) == [1, 2]


@pytest.mark.skipif(not Path("/proc/self").exists(), reason="looks for processes in /proc")
def test_workers_end_when_their_parent_is_killed():
    def running(pid):
        with suppress(OSError):
            return "zombie" not in Path(f"/proc/{pid}/status").read_text()
        return False

    command = [sys.executable, "-c", PARENT]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as parent:
        workers = [int(parent.stdout.readline()) for _ in range(2)]
        assert all(map(running, workers))
        parent.kill()
    deadline = time.monotonic() + 30
    while any(map(running, workers)) and time.monotonic() < deadline:
        time.sleep(0.05)
    left = list(filter(running, workers))
    for pid in left:
        os.kill(pid, 9)
    assert left == []
