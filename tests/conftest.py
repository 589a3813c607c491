import json
import os
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import pytest
from hypothesis import HealthCheck, settings

from simsched.cli.main import main

# The suite runs on every core already.
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=25, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

SHARED_DATA = Path(__file__).parents[2] / "shared" / "data"


def pytest_sessionstart(session):
    """Before the tests are shared out among processes, one of them compiles what all would otherwise compile."""
    if session.config.getoption("numprocesses", None):
        subprocess.run([sys.executable, "-m", "tests.warm_up"], cwd=session.config.rootpath, check=True)


@pytest.fixture(scope="session")
def shared():
    if not SHARED_DATA.is_dir():
        pytest.skip("the public benchmark data is not in ../shared/data")
    return SHARED_DATA


class Outcome(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)

    def refused(self, *words):
        """Exit 2, with one error that holds these words, and no traceback."""
        assert (self.code, self.out, self.err.count("Error: ") >= 1) == (2, "", True), self
        assert "Traceback" not in self.err
        for word in words:
            assert word in self.err, self.err


@pytest.fixture
def cli(capfd, tmp_path, monkeypatch):
    """Runs a command line in this process, in an empty folder. Strings are split at spaces; paths stay whole."""
    monkeypatch.chdir(tmp_path)

    def run(*parts):
        words = [word for part in parts for word in (part.split() if isinstance(part, str) else [str(part)])]
        with pytest.raises(SystemExit) as stopped:
            main(words)
        return Outcome(stopped.value.code or 0, *capfd.readouterr())

    return run
