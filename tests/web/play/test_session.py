"""The server's behaviour, through Flask's test client."""

import csv
import json
import shutil
import socket
import tempfile
from pathlib import Path

import msgspec
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import simsched
from simsched.domains.vrptw import Agent, Routing, Task
from simsched.web.play import recording
from simsched.web.play.advice import arm_of_trial
from simsched.web.play.journal import journal_path, load_journal
from simsched.web.play.server import listen
from tests.web.play.player import Player

FORMATS = Path(__file__).parents[2] / "formats"
(ROUTING,) = simsched.generate("vrptw", tasks=7)
(SHOP,) = simsched.generate("jobshop", jobs=3, machines=3, duration_spread=0.5)


@pytest.fixture
def out(tmp_path):
    return tmp_path / "d.csv"


@pytest.fixture(scope="module")
def advisor():
    return simsched.train(simsched.record(simsched.generate("vrptw", 3, 9, tasks=7), "edd"), "rules")


def first_feasible(decision):
    return next(iter(decision.feasible_candidates), None)


@pytest.mark.parametrize("problem", [ROUTING, SHOP], ids=["vrptw", "jobshop"])
def test_a_game_leaves_the_file_that_recording_the_same_choices_would(problem, out):
    player = Player(problem, out).take()
    simsched.save(simsched.record([problem], first_feasible, demonstrator="tester"), out.with_name("expected.csv"))
    assert out.read_bytes() == out.with_name("expected.csv").read_bytes()
    scores = {row["name"]: float(row["objective"]) for row in player.client.get("/scores").json}
    assert scores["tester"] == pytest.approx(simsched.run(problem, first_feasible).objective)
    assert scores["spt"] == pytest.approx(simsched.run(problem, "spt").objective)


@settings(max_examples=8)
@given(st.lists(st.sampled_from(["undo", "restart", "wait", 0, 1, 2, 3]), min_size=4, max_size=14))
def test_any_mix_of_undo_and_restart_equals_playing_what_is_left(deeds):
    with tempfile.TemporaryDirectory() as folder:
        winding, straight, kept = Path(folder, "a.csv"), Path(folder, "b.csv"), []
        player = Player(ROUTING, winding)
        for deed in deeds:
            if deed == "restart":
                before, player = player.state, Player(ROUTING, winding)
                assert player.state == before
            elif deed == "undo" and kept:
                kept.pop()
                player.click("undo")
            elif deed != "undo" and player.state["decision"]:
                kept.append(None if deed == "wait" else deed % len(player.state["decision"]["candidates"]))
                player.click("answer", kept[-1])
            assert (len(simsched.load_demonstrations(winding)) if kept else 0) == player.state["saved"]
        other = Player(ROUTING, straight)
        for candidate in kept:
            other.click("answer", candidate)
        assert winding.read_bytes() == straight.read_bytes() if kept else not winding.exists()


def test_waiting_for_a_blocked_task_starts_it_when_it_can_start(out):
    player = Player(ROUTING, out)
    index = player.listed(blocked=True)[0]
    name = player.state["decision"]["candidates"][index]["name"]
    player.click("answer", index)
    player.take()
    rows = [row for row in csv.DictReader(out.open()) if row["candidate"] == name]
    assert [row["awaited"] for row in rows[-2:]] == ["1", "0"]
    assert rows[-1]["chosen"] == "1"
    assert not any(move.clicked for move in player.session.game.moves if move.name == name and move.chosen is not None)


def test_waiting_to_the_end_names_what_is_unfinished(out):
    player, warned = Player(SHOP, out), False
    while player.state["decision"]:
        warned = player.state["decision"]["last_chance"]
        player.click("answer")
    assert warned
    assert "unfinished: 0-0" in player.state["result"]["faults"][0]
    assert player.post("train").status_code == 400  # there is no choice to learn from


def test_the_chart_tells_nothing_of_the_future(out):
    player, cut = Player(SHOP, out), 0
    while player.state["decision"]:
        assert all(bar["end"] <= player.state["now"] for bar in player.state["bars"])
        cut += any(bar.get("running") for bar in player.state["bars"])
        player.take(1)
    assert cut


def test_players_and_games_share_a_file_and_each_trains_on_their_own(out):
    Player(ROUTING, out, "first").take(2)
    second = Player(ROUTING, out, "second").take()
    second.click("next_game")
    second.take(1)
    theirs = [line for line in out.read_text().splitlines() if ",second," in line]
    first = Player(ROUTING, out, "first").take()
    assert [line for line in out.read_text().splitlines() if ",second," in line] == theirs
    assert simsched.load_demonstrations(out).episode_count == 3
    first.click("train")
    out.with_name("m.json").write_bytes(first.client.get("/apprentice.json").data)
    assert simsched.explain(out.with_name("m.json")).decisions == first.state["saved"]
    end = first.client.get(f"/apprentice/{first.state['apprentice']['steps']}").json
    assert max(bar["end"] for bar in end["bars"]) == simsched.run(ROUTING, out.with_name("m.json")).objective
    assert Player(ROUTING, out, "second").state["turn"] == second.state["turn"]


def test_a_stale_or_doubled_click_changes_nothing(out):
    player = Player(SHOP, out)
    assert player.post("answer", 0).status_code == 200
    saved = out.read_bytes()
    assert player.post("answer", 0).status_code == player.post("undo").status_code == 409
    assert out.read_bytes() == saved


@pytest.mark.parametrize(
    "click", [("release", 0), ("answer", 99), ("answer", -1), ("undo",), ("accept",), ("train",), ("view",)]
)
def test_a_click_that_makes_no_sense_is_refused(click, out):
    assert Player(SHOP, out).post(*click).status_code == 400
    assert not out.exists()


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "other.invalid"},
        {"Host": "localhost.other.invalid"},
        {"Origin": "http://other.invalid"},
        {"Origin": "http://localhost:1"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site"},
    ],
)
def test_other_hosts_and_origins_are_refused(headers, out):
    player = Player(SHOP, out)
    click = {"turn": player.state["turn"], "verb": "answer", "candidate": 0}
    assert player.client.get("/state", headers=headers).status_code == 403
    assert player.client.post("/click", json=click, headers=headers).status_code == 403
    assert player.client.post("/click", data=json.dumps(click), content_type="text/plain").status_code == 415
    assert not out.exists()


def test_a_torn_last_row_and_a_spreadsheets_line_ends_lose_nothing(out):
    Player(SHOP, out).take(3)
    whole = out.read_bytes()
    out.write_bytes(whole[:-40])
    Player(SHOP, out)
    assert out.read_bytes() == whole
    other = Player(SHOP, out, "other")
    out.write_bytes(resaved := b"\xef\xbb\xbf" + whole.replace(b"\n", b"\r\n"))  # while the server runs
    other.take(2)
    assert out.read_bytes().startswith(resaved)
    assert len(simsched.load_demonstrations(out)) == 5


def test_a_click_that_cannot_be_saved_is_not_taken(out):
    player = Player(SHOP, out).take(2)
    before = out.read_bytes()
    journal_path(out).unlink()
    journal_path(out).mkdir()
    assert player.post("answer").status_code == 400
    assert player.client.get("/state").json == player.state
    assert out.read_bytes() == before
    journal_path(out).rmdir()
    player.take()
    assert (simsched.load_demonstrations(out).chosen >= 0).sum() == 9


def test_a_game_that_no_longer_replays_is_kept_and_a_new_one_begins(out):
    Player(SHOP, out).take(2)
    before = out.read_bytes()
    journal_path(out).write_text(journal_path(out).read_text().replace('"name": "', '"name": "other '))
    with pytest.warns(simsched.SimschedWarning, match="no longer replays"):
        assert Player(SHOP, out).take(1).state["number"] == 2
    assert out.read_bytes().startswith(before)


def test_acceptance_counts_agreement_and_follows_undo(out, advisor):
    player = Player(ROUTING, out, advisor=advisor)
    assert player.state["advice"]["reason"] and player.state["advice"]["confidence"].endswith("%")
    player.click("accept")
    player.click("answer", player.listed()[0] if player.state["advice"]["candidate"] is None else None)
    assert Player(ROUTING, out, advisor=advisor).state["acceptance"] == "1 of 2 (50%)"
    player = Player(ROUTING, out, advisor=advisor)
    player.click("undo")
    while player.state["decision"]:
        player.click("accept")
    assert float(player.state["result"]["objective"]) == simsched.run(ROUTING, advisor).objective


def test_the_trial_is_blind_until_both_games_are_over(out, advisor):
    player = Player(ROUTING, out, advisor=advisor, trial=True)
    for game in range(2):
        while player.state["decision"]:
            assert set(player.state["advice"]) == {"candidate", "name"}
            player.click("accept")
            if player.state["accepted_blocked"]:
                assert player.state["advice"]["candidate"] in player.listed(blocked=True)
                player.take(1)
        results = player.state["trial"]
        assert len(results) == 3 * game
        player.click("next_game")
    assert all(rate.endswith("(100%)") for _, rate in results)
    arms = {tuple(arm_of_trial(f"player {k}", "", number) for number in (0, 1)) for k in range(20)}
    assert arms == {("high", "low"), ("low", "high")}


def test_the_stored_journal_opens_whole_and_resumes(tmp_path):
    stored = FORMATS / "play-1.csv.play.json"
    (old,) = json.loads(stored.read_text())["games"]
    assert msgspec.to_builtins(load_journal(stored)) == [old | {"skips_forced": False, "ended": ""}]
    for file in (stored, FORMATS / "play-1.csv"):
        shutil.copy(file, tmp_path)
    player = Player(simsched.load(FORMATS / "problem-1-vrptw.json"), tmp_path / "play-1.csv")
    assert player.state["acceptance"] == "1 of 2 (50%)"
    assert player.state["saved"] == len(simsched.load_demonstrations(FORMATS / "play-1.csv"))


@pytest.mark.parametrize(
    ("file", "content", "words"),
    [
        ("d.csv", b"my,own\n1,2\n", "lacks the columns"),
        ("d.csv", "caf\xe9".encode("utf-16"), "not UTF-8"),
        ("d.csv.play.json", b"{}", "not a play file"),
        ("d.csv.play.json", b'{"format": "simsched-play", "version": 3}', "Upgrade"),
    ],
)
def test_a_file_that_is_not_ours_is_left_alone(file, content, words, cli):
    Path(file).write_bytes(content)
    cli("play jobshop --out d.csv --port 0 --no-browser").refused(file, words)
    assert [(path.name, path.read_bytes()) for path in Path().iterdir()] == [(file, content)]


def test_bad_commands_are_refused(cli):
    cli("play jobshop --out d.csv --trial").refused("--advisor")
    cli("play jobshop --out d.csv --advisor spt").refused("not a model")
    cli("play jobshop --out d.csv --port 70000").refused("65535")
    with listen(0) as taken:
        assert (taken.family, taken.getsockname()[0]) == (socket.AF_INET, "127.0.0.1")
        cli(f"play jobshop --out d.csv --port {taken.getsockname()[1]}").refused("--port 0")
    with recording.sole_use(Path("d.csv")):
        cli("play jobshop --out d.csv --port 0 --no-browser").refused("another `simsched play`")


def test_a_routing_file_shows_each_route_whole_and_waiting_closes_it(out):
    tasks = tuple(Task(f"c{number}", 1, x=number, y=1) for number in (1, 2, 3))
    agents = (Agent("v1", returns=True), Agent("v2", returns=True))
    player = Player(Routing(name="r", objective="distance", agents=agents, tasks=tasks), out).take(1)
    player.click("answer")
    assert [(mark["label"], mark["x"]) for mark in player.state["scene"]["marks"] if mark["kind"] == "agent"] == [
        ("v2", 0)
    ]
    assert player.state["scene"]["trails"][0]["points"] == [[0, 0], [1, 1]]
    assert [(bar["task"], "running" in bar) for bar in player.state["bars"]] == [("c1", False)]
