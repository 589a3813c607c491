"""Games saved by each release resume, and the server keeps its routes. Both through a real `simsched play`."""

import http.client
import json
import shutil
from contextlib import closing, contextmanager
from functools import partial
from urllib.parse import urlsplit

import pytest

import simsched
from tests.release.pins import FORMATS, SMALL, STORED, STORED_2, chosen, holds
from tests.web.serving import served

GAMES = {domain: (STORED / f"problem-{domain}.json", STORED / f"play-{domain}.csv") for domain in SMALL}
GAMES["table"] = STORED / "shop.csv", STORED / "play-table.csv"
GAMES["advised"] = FORMATS / "problem-1-vrptw.json", FORMATS / "play-1.csv"
GAMES |= {
    name: (STORED_2 / table, STORED_2 / f"play-{name}.csv")
    for name, table in {"workbook": "workbook.xlsx", "stops": "stops.xlsx", "log": "orders-log.csv"}.items()
}


@contextmanager
def playing(problem, out):
    with served(out.parent, problem, "--out", out, "--player", "tester") as url:
        yield partial(ask, urlsplit(url).netloc)


def ask(address, path, body=None):
    with closing(http.client.HTTPConnection(address, timeout=60)) as server:
        server.request("POST" if body else "GET", path, body and json.dumps(body), {"Content-Type": "application/json"})
        response = server.getresponse()
        data = response.read()
    assert response.status == 200, (path, data)
    return json.loads(data) if "json" in response.getheader("Content-Type") else data


def click(get, verb, candidate=None):
    return get("/click", {"turn": get("/state")["turn"], "verb": verb, "candidate": candidate})


def take_first(get):
    candidates = get("/state")["decision"]["candidates"]
    return click(get, "answer", next((k for k, one in enumerate(candidates) if one["obstacle"] is None), None))


def moment(state):
    decision = state["decision"] or {"time": None, "candidates": []}
    names = [one["name"] for one in decision["candidates"]]
    return {"number": state["number"], "saved": state["saved"], "time": decision["time"], "candidates": names}


# A game resumes only if its problem's JSON hashes as before, so a new field on a problem is left out at its default.
@pytest.mark.parametrize("name", GAMES)
def test_a_game_resumes(name, tmp_path):
    problem, table = GAMES[name]
    for file in (table, table.with_name(f"{table.name}.play.json")):
        shutil.copy(file, tmp_path)
    with playing(problem, tmp_path / table.name) as get:
        resumed = moment(get("/state"))
        assert resumed["saved"] == len(simsched.load_demonstrations(table)) > 0
        found = {"resumed": resumed, "next": moment(take_first(get))}
    holds("stored", f"play-{name}", found | {"chosen": chosen(simsched.load_demonstrations(tmp_path / table.name))})


def test_routes(tmp_path):
    with playing(STORED / "problem-jobshop.json", tmp_path / "d.csv") as get:
        assert b"<html" in get("/")
        take_first(get)
        answers = {"POST /click": click(get, "undo"), "GET /state": get("/state")}
        while take_first(get)["decision"]:
            pass
        click(get, "train")
        answers["GET /scores"] = get("/scores")[0]
        answers |= {f"GET {path}": get(path) for path in ("/apprentice/0", "/apprentice.json")}
        assert click(get, "next_game")["number"] == 2
    for route, answer in answers.items():
        holds("routes", route, dict.fromkeys(answer, True))
