"""Files of every format version, as they were written, must open whole. Add files here; never change one."""

import json
from pathlib import Path

import msgspec
import pytest

import simsched
from tests.tables import choices

FORMATS = Path(__file__).parent / "formats"


def stored(path):
    return {
        key: value for key, value in json.loads(path.read_text()).items() if key not in ("format", "version", "domain")
    }


@pytest.mark.parametrize(("name", "objective"), [("problem-1-jobshop", 312.0), ("problem-1-vrptw", 81.0)])
def test_problems(name, objective):
    problem = simsched.load(FORMATS / f"{name}.json")
    assert json.loads(msgspec.json.encode(problem)) == stored(FORMATS / f"{name}.json")
    assert simsched.run(problem, "edd").objective == objective


@pytest.mark.filterwarnings("ignore::simsched.SimschedWarning")
@pytest.mark.parametrize("path", sorted(FORMATS.glob("model-*.json")), ids=lambda path: path.stem)
def test_models(path):
    expected = json.loads((FORMATS / "scores.json").read_text())[path.stem]
    queue = choices(lambda t: t.due, 2, seed=7, demonstrator="a")
    assert simsched.advise(path, queue).score.tolist() == pytest.approx(expected, abs=1e-4)
