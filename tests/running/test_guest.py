"""simsched inside a user's own program."""

import json
import os
import resource
import subprocess
import sys
import threading
import warnings
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import simsched

SHOPS = {"problems": "jobshop", "episodes": 2, "settings": {"jobs": 5, "machines": 3}}
SIGN = 1


def python(code, **options):
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, timeout=200, **options)
    assert "Traceback" not in done.stderr, done.stderr
    return done


def test_joblib_works_before_and_after_a_parallel_study():
    done = python(
        """
import joblib, simsched
for _ in range(2):
    print(len(simsched.compare("jobshop", ["spt"], episodes=4, jobs=2).results))
    print(joblib.Parallel(2)(joblib.delayed(abs)(-n) for n in range(3)))
"""
    )
    assert done.stdout == "4\n[0, 1, 2]\n" * 2


def by_duration(sign, decision):
    return min(decision.feasible_candidates, key=lambda c: sign * c["duration"], default=None)


def closure(sign):
    return lambda decision: by_duration(sign, decision)


def default(sign):
    return lambda decision, sign=sign: by_duration(sign, decision)


def array(sign):
    weights = np.full(5000, 1.0)
    weights[2500] = sign
    return lambda decision: by_duration(weights[2500], decision)


def module_level(sign):
    globals()["SIGN"] = sign
    return lambda decision: by_duration(SIGN, decision)


def inner_constant(sign):
    if sign > 0:
        return lambda decision: min(decision.feasible_candidates, key=lambda c: c["duration"], default=None)
    return lambda decision: min(decision.feasible_candidates, key=lambda c: -c["duration"], default=None)


@dataclass
class Rule:
    sign: int

    def __call__(self, decision):
        return by_duration(self.sign, decision)


def local_class(sign):
    class Local:
        weight = sign

        def __call__(self, decision):
            return by_duration(self.weight, decision)

    return Local


MAKERS = [closure, default, array, module_level, inner_constant, Rule, local_class]
MAKERS += [lambda sign: partial(by_duration, sign), lambda sign: Rule(sign).__call__]


def objectives(policy, checkpoint=None, **study):
    found = simsched.compare(policies={"mine": policy}, checkpoint=checkpoint, **(study or SHOPS))
    return found.to_frame().objective.tolist()


@pytest.mark.parametrize("make", MAKERS)
def test_a_checkpoint_tells_functions_apart_and_knows_the_same_one(make, tmp_path):
    kept = tmp_path / "kept.jsonl"
    with warnings.catch_warnings(action="error"):
        assert objectives(make(1), kept) == objectives("spt")
        assert objectives(make(-1), kept) == objectives("lpt") != objectives("spt")
        before = kept.read_bytes()
        assert objectives(make(1), kept) == objectives("spt")
    assert kept.read_bytes() == before


def test_what_cannot_be_compared_is_run_afresh(tmp_path):
    def make(sign):
        store = threading.local()
        store.sign = sign
        return lambda decision: by_duration(store.sign, decision)

    for sign, rule in ((1, "spt"), (-1, "lpt")):
        with pytest.warns(simsched.SimschedWarning, match="run afresh"):
            assert objectives(make(sign), tmp_path / "kept.jsonl") == objectives(rule)


def test_a_checkpoint_tells_models_of_ones_own_apart(tmp_path):
    def make(scale):
        return lambda policy, seed: scale * simsched.run("jobshop", policy, seed).objective

    once, twice = (objectives("spt", tmp_path / "kept.jsonl", problems=make(n), episodes=1) for n in (1, 2))
    assert twice == [2 * once[0]]


@pytest.mark.parametrize(
    ("source", "changed"),
    [
        ("from knobs import SIGN", "knobs.py"),
        ("import pathlib\nSIGN = int(pathlib.Path('sign.txt').read_text()[6:])", "sign.txt"),
    ],
)
def test_a_policy_file_is_known_by_what_it_imports_and_loads(source, changed, tmp_path):
    rule = "def rule(d):\n    return min(d.feasible_candidates, key=lambda c: SIGN * c['duration'], default=None)"
    (tmp_path / "mine.py").write_text(f"{source}\n{rule}\n")
    study = "simsched.compare('ta01', ['mine.py:rule'], checkpoint='kept.jsonl').to_frame().objective[0]"
    for sign, name in ((1, "spt"), (-1, "lpt")):
        (tmp_path / changed).write_text(f"SIGN = {sign}\n")
        found = python(f"import simsched; print({study})", cwd=tmp_path).stdout
        assert float(found) == simsched.run("ta01", name).objective


def test_a_full_disk_gives_one_message_and_keeps_what_was_finished(cli):
    study = "compare jobshop --policy spt --episodes 20 --jobs 1 --json --checkpoint kept.jsonl"
    small = partial(resource.setrlimit, resource.RLIMIT_FSIZE, (2000, 2000))
    done = python(f"from simsched.cli.main import main; main({study.split()})", preexec_fn=small)
    lines = Path("kept.jsonl").read_text().splitlines()
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert f"keeps {len(list(map(json.loads, lines[1:])))} finished episodes" in done.stderr
    assert len(lines) > 2
    assert len(cli(study).json["results"]) == 20
    assert Path("kept.jsonl").read_text().splitlines()[: len(lines)] == lines


@pytest.mark.parametrize("temporary", ["writable", "open to others"])
def test_compiled_code_runs_where_neither_install_nor_home_can_be_written(temporary, tmp_path):
    """A file where a folder should be stops even root."""
    (tmp_path / "kernel.py").write_text(
        "from simsched.core.compiling import compiled\n@compiled\ndef twice(n):\n    return 2 * n\n"
    )
    (tmp_path / "__pycache__").touch()
    cache = tmp_path / f"simsched-numba-{os.getuid()}"
    if temporary != "writable":
        cache.mkdir()
        cache.chmod(0o777)
    nowhere = str(tmp_path / "__pycache__" / "home")
    env = os.environ | {"HOME": nowhere, "XDG_CACHE_HOME": nowhere, "TMPDIR": str(tmp_path), "NUMBA_CACHE_DIR": ""}
    done = python("import kernel, numba; print(kernel.twice(21), repr(numba.config.CACHE_DIR))", cwd=tmp_path, env=env)
    assert done.stdout == "42 ''\n"
    assert any(cache.iterdir()) == (temporary == "writable")
