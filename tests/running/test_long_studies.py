"""Checkpoints, and a real Dask cluster that these tests start on loopback."""

import json
import os
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest

from simsched.running import pools

POLICY = """
import os, pathlib, signal
HERE = pathlib.Path(__file__).parent

def rule(decision):
    if not decision.memory:
        decision.memory["begun"] = True
        with (HERE / "episodes.log").open("a") as log:
            print(os.getpid(), file=log)
        if len((HERE / "episodes.log").read_text().split()) >= 7:
            if (HERE / "fail").exists():
                raise ValueError("out of coffee")
            if (HERE / "die").exists():
                (HERE / "die").rename(HERE / "died")
                os.kill(os.getpid(), signal.SIGKILL)
    return min(decision.feasible_candidates, key=lambda c: c["duration"], default=None)
"""
COMPARE = "compare jobshop --episodes 20 --policy mine.py:rule --policy random --json"
RECORD = "record vrptw --episodes 12 --policy mine.py:rule --noise 0.1"


@pytest.fixture
def policy(cli):
    Path("mine.py").write_text(POLICY)


def episodes_begun():
    count = len(Path("episodes.log").read_text().split())
    Path("episodes.log").unlink()
    return count


@pytest.mark.parametrize("command", [COMPARE, f"{RECORD} --out d.csv"])
def test_a_stopped_study_resumes_without_redoing_finished_episodes(cli, policy, command):
    def result(outcome):
        return outcome.out, Path("d.csv").read_text() if "record" in command else ""

    whole = result(cli(command, "--jobs 1"))
    total = episodes_begun()
    Path("fail").touch()
    cli(command, "--jobs 1 --checkpoint c.jsonl").refused("out of coffee", "6 finished episodes are kept in c.jsonl")
    Path("fail").unlink()
    episodes_begun()
    with Path("c.jsonl").open("a") as file:
        file.write('["a line cut short by a kill')
    assert result(cli(command, "--jobs 1 --checkpoint c.jsonl")) == whole
    assert episodes_begun() == total - 6


def test_a_checkpoint_is_not_used_for_a_policy_that_has_changed_nor_written_over_another_file(cli, policy):
    before = cli(COMPARE, "--jobs 1 --checkpoint c.jsonl").json
    Path("mine.py").write_text(POLICY.replace("min(", "max( "))
    assert cli(COMPARE, "--jobs 1 --checkpoint c.jsonl").json == cli(COMPARE, "--jobs 1").json != before
    Path("notes.txt").write_text("mine")
    cli(COMPARE, "--checkpoint notes.txt").refused("not a checkpoint")
    assert Path("notes.txt").read_text() == "mine"


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    distributed = pytest.importorskip("distributed", reason="the extra `cluster` is not installed")
    folder = tmp_path_factory.mktemp("cluster")
    dask, quiet = [sys.executable, "-m", "dask"], {"stderr": subprocess.DEVNULL, "cwd": folder}
    common = [
        "--host",
        "127.0.0.1",
        "--no-dashboard",
        "--dashboard-address",
        "127.0.0.1:0",
        "--scheduler-file",
        "s.json",
    ]
    processes = [subprocess.Popen([*dask, "scheduler", "--port", "0", *common], **quiet)]
    processes += [
        subprocess.Popen([*dask, "worker", "--no-nanny", "--nthreads", "1", *common], **quiet) for _ in range(2)
    ]
    try:
        with distributed.Client(scheduler_file=folder / "s.json", timeout=90) as client:
            client.wait_for_workers(2, timeout=90)
        yield json.loads((folder / "s.json").read_text())["address"]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_cluster_gives_the_same_results_even_when_a_policy_fails_or_a_worker_dies(cli, policy, address):
    cli(RECORD, "--jobs 1 --out local.csv")
    assert cli(RECORD, f"--scheduler {address} --out remote.csv").code == 0
    assert Path("remote.csv").read_bytes() == Path("local.csv").read_bytes()
    local = cli(COMPARE, "--jobs 1").out
    episodes_begun()
    Path("fail").touch()
    cli(COMPARE, f"--scheduler {address}").refused(
        "out of coffee", "mine.py, line", "are kept in simsched-checkpoint.jsonl"
    )
    Path("fail").rename("die")
    time.sleep(1)  # episodes of the failed run may still be ending
    Path("episodes.log").unlink()
    assert cli(COMPARE, f"--scheduler {address}").out == local
    assert Path("died").exists()
    assert str(os.getpid()) not in Path("episodes.log").read_text().split()
    assert not Path("simsched-checkpoint.jsonl").exists()


def test_a_search_on_a_cluster_finds_the_same_model(cli, address):
    search = (
        "improve vrptw --set tasks=5 --policy spt --feature deadline --feature duration --generations 1 --episodes 4"
    )
    results = [
        cli(search, f"--time-limit 600 --json --out m.json {at}") for at in ("--jobs 1", f"--scheduler {address}")
    ]
    local, remote = (json.loads(result.out) | {"seconds": 0} for result in results)
    assert local == remote and local["episodes"] > 0 and local["after"] != local["before"]


def test_an_unreachable_scheduler_gets_a_clear_error(cli, policy, monkeypatch):
    pytest.importorskip("distributed", reason="the extra `cluster` is not installed")
    monkeypatch.setattr(pools, "CONNECT_SECONDS", 0.5)
    with socket.socket() as ours:  # bound but not listening, so that the port is nobody else's
        ours.bind(("127.0.0.1", 0))
        cli(COMPARE, f"--scheduler tcp://127.0.0.1:{ours.getsockname()[1]}").refused("does not answer")


def test_without_dask_the_error_says_how_to_install_it(cli, policy, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    cli(COMPARE, "--scheduler anywhere").refused("simsched[cluster]")
