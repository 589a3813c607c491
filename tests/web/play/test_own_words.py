"""Games on a user's own files speak of their orders, stops and cases, and need no needless click."""

import json
import shutil
from pathlib import Path

import msgspec
import pytest
from msgspec.structs import replace

import simsched
from simsched.domains.vrptw import Agent, Routing, Task
from simsched.web.play.journal import load_journal
from tests.domains.labor.labor_floors import patient, small_floor
from tests.release.pins import FORMATS, STORED_2
from tests.web.play.player import Player

pytestmark = pytest.mark.filterwarnings("ignore::simsched.SimschedWarning")

ORDERS = """job,step,machine,duration (h),release,due,start,customer
A,10,Saw,2,2026-03-02 08:00,2026-03-02 09:00,2026-03-02 12:00,Harbour
B,10,Saw,1,2026-03-02 08:00,2026-03-02 13:00,2026-03-02 08:00,Quarry
B,20,Mill,3,,,2026-03-02 09:00,
C,10,Saw,3,2026-03-02 08:00,2026-03-03,2026-03-02 09:00,Quarry
"""
STOPS = """name,x,y,demand,service (min),from,to
depot,0,0,,,08:00,17:00
Bakery,0,5,5,10,08:00,09:00
Clinic,0,10,2,10,12:00,13:00
School,0,15,9,10,,
"""
VANS = "vehicle,capacity,speed (km/h)\nBlue,10,30\nRed,10,30\n"


@pytest.fixture
def out(tmp_path):
    return tmp_path / "d.csv"


@pytest.fixture
def orders(tmp_path):
    (path := tmp_path / "orders.csv").write_text(ORDERS)
    return simsched.load(path)


@pytest.fixture
def stops(tmp_path):
    (tmp_path / "stops.csv").write_text(STOPS)
    (tmp_path / "vans.csv").write_text(VANS)
    with simsched.reading(side_tables=[tmp_path / "vans.csv"]):
        return simsched.load(tmp_path / "stops.csv")


def test_a_planner_sees_their_columns_due_dates_and_who_is_at_risk(orders, out):
    player = Player(orders, out, objective="total_tardiness", skip_forced=True)
    assert player.state["decision"]["when"] == "Mon 2026-03-02 08:00"
    assert {words: [row[name] for name in ("customer", "due", "outlook")] for words, row in player.rows().items()} == {
        "A/10 by Saw": ["Harbour", "Mon 2026-03-02 09:00", "will be late, by 1 h or more"],
        "B/10 by Saw": ["Quarry", "Mon 2026-03-02 13:00", "at risk"],  # it ends at 12:00, or 15:00 after a queue
        "C/10 by Saw": ["Quarry", "Tue 2026-03-03", "on time"],
    }
    player.choose("B/10 by Saw")
    player.choose("C/10 by Saw")
    assert player.state["result"]["late"]["rows"][1:] == [["A", "Mon 2026-03-02 09:00", "Mon 2026-03-02 14:00", "5 h"]]
    assert [player.scores()[name] for name in ("tester", "recorded", "edd")] == ["5 h", "5 h", "2 h"]


def test_advice_names_what_the_rows_name(orders, out):
    advisor = simsched.train(simsched.record([orders] * 3, "spt"), "rules")
    advice = Player(orders, out, advisor=advisor).state["advice"]
    assert advice["name"] == "B/10 by Saw"
    assert "A/10 by Saw" in advice["reason"] and "-0" not in json.dumps(advice)


def test_a_dispatcher_sees_clock_times_loads_all_vehicles_and_why_a_stop_is_gone(stops, out):
    player = Player(stops, out)
    rows = player.rows()
    assert [rows["Bakery by Blue"][name] for name in ("window", "load", "arrives", "warning")] == [
        "08:00 to 09:00",
        "5",
        "08:10",
        "",
    ]
    assert [rows["Clinic by Blue"][name] for name in ("distance", "warning")] == ["10 km", "idle for 3 h 40 min"]
    player.choose("Clinic by Blue")  # nothing can follow, so the next van is asked
    assert [row[:4] for row in player.board("Vehicles")] == [
        ["Blue", "route closed", "1", "2 of 10"],
        ["Red", "being planned, at depot", "0", "0 of 10"],
    ]
    player.click("undo")
    player.choose("Bakery by Blue")
    assert player.state["decision"]["when"] == "08:20"
    assert player.board("Stops that Blue") == [["School", "", "there is no room for its load of 9"]]


def test_a_stop_whose_window_has_closed_says_so(out):
    tasks = Task("near", 30, x=0, y=1), Task("early", 1, x=0, y=2, deadline=10), Task("last", 1, x=0, y=3)
    player = Player(Routing(name="r", objective="distance", agents=(Agent("v"),), tasks=tasks), out).take(1)
    assert player.board("Stops that v") == [["early", "by 9", "too late: it would arrive at 32"]]


def test_giving_up_ends_the_game_for_every_vehicle(stops, out):
    player = Player(stops, out)
    while not player.state["decision"]["last_chance"]:
        player.click("answer")
    player.click("give_up")
    assert player.state["result"]["faults"] == ["unfinished: Bakery, Clinic, School"]


def test_a_log_asks_only_where_there_is_a_choice_and_can_be_stopped_and_trained_on(out):
    log = simsched.load(STORED_2 / "orders-log.csv")
    player = Player(log, out, skip_forced=True)
    for _ in range(6):
        assert len(rows := player.rows()) > 1
        assert all({"copies", "service", "arrived", "waited"} <= set(row) for row in rows.values())
        assert all(words.split()[1] in ("Proof", "Print", "Laminate", "Bind") for words in rows)
        assert sum(int(row[1]) for row in player.board("Queues")) >= len(rows)
        player.take(1)
    before, saved = player.state, player.state["saved"]
    assert saved > 6 and before["progress"]["words"].startswith(f"{saved} of ")
    player.click("stop")
    assert player.state["result"]["faults"] == [] and player.state["result"]["finisher"] == "first come, first served"
    assert player.scores()["tester"] == player.scores()["fifo"] != player.scores()["recorded"]
    player.click("train")
    assert len(simsched.load_demonstrations(out)) == saved
    restarted = Player(log, out)
    assert restarted.client.get("/apprentice/0").json["decision"]["candidates"]
    restarted.click("undo")
    assert restarted.state["decision"] == before["decision"]


def test_forced_moves_can_be_asked_for(orders, out):
    player = Player(orders, out, skip_forced=True)
    player.click("ask_always")
    player.choose("B/10 by Saw")
    player.choose("C/10 by Saw")
    assert list(player.rows()) == ["B/20 by Mill"]
    player.click("skip_forced")
    assert player.state["result"]["faults"] == []


def two_agents():
    tasks = Task("late", 1, release=100), *(Task(f"t{number}", 5) for number in range(4))
    return Routing(name="r", agents=(Agent("a"), Agent("b")), tasks=tasks)


def test_a_wait_shows_on_the_board_and_can_be_cancelled(out):
    player = Player(two_agents(), out)
    player.choose("late by a")
    assert player.state["holds"] == [{"words": "late by a", "since": "0"}]
    assert player.board("Agents")[0][:2] == ["a", "waiting for late by a"]
    player.click("release", 0)
    player = Player(two_agents(), out)
    assert (player.state["holds"], player.state["last_click"]) == ([], "stop waiting for late by a")
    player.take(1)
    assert (player.state["decision"]["decider"], player.state["now"]) == ("a", 0)


def test_a_stored_journal_of_version_2_opens_whole_and_resumes(tmp_path):
    stored = FORMATS / "play-2.csv.play.json"
    assert msgspec.to_builtins(load_journal(stored)) == json.loads(stored.read_text())["games"]
    for file in (stored, FORMATS / "play-2.csv"):
        shutil.copy(file, tmp_path)
    assert Player(two_agents(), tmp_path / "play-2.csv").state["result"]["finisher"] == "the mock expert"


def test_waiting_for_another_task_overrules_advice_to_wait(out):
    def patient_planner(decision):
        best = min(decision.candidates, key=lambda candidate: candidate["duration"])
        return best if best.feasible else simsched.Wait(best)

    advisor = simsched.train(simsched.record(simsched.generate("vrptw", 4, 1, tasks=6), patient_planner), "rules")
    tasks = Task("short", 1, release=9), Task("long", 90, release=9), Task("open", 50)
    player = Player(Routing(name="r", agents=(Agent("a"),), tasks=tasks), out, advisor=advisor)
    assert player.state["advice"]["name"] == "Wait"
    for words, accepted in (("long by a", "0 of 1 (0%)"), ("short by a", "1 of 1 (100%)")):
        player.choose(words)
        assert player.state["acceptance"] == accepted
        player.click("undo")


def test_an_edited_file_begins_a_new_game_and_says_so(orders, out):
    Player(orders, out).take(1)
    edited = replace(orders, jobs=(replace(orders.jobs[0], due=30.0), *orders.jobs[1:]))
    with pytest.warns(simsched.SimschedWarning, match="has been edited"):
        player = Player(edited, out)
    assert "1 earlier decision is kept in d.csv" in player.state["notice"]
    assert player.take(1).state["notice"] == ""


def test_the_whiteboard_says_when_a_patient_changes_nurse(out):
    player = Player(small_floor(patient("A", 0, latent=900), patient("B", 0, latent=900)), out)
    player.choose("A (latent) goes to R0 with S0")
    player.choose("B (latent) goes to R1 with S0, along with A")
    assert "A (latent) in R0 passes from S0 to S1" in player.rows()


def test_the_file_of_games_is_named_after_the_problem(orders, tmp_path, monkeypatch):
    def interrupt(address, recording):
        assert "orders-games.csv" in recording
        raise KeyboardInterrupt

    monkeypatch.chdir(tmp_path)
    Player(orders, Path("orders-games.csv")).take(2)
    games = simsched.api.play("orders.csv", port=0, no_browser=True, ready=interrupt)
    assert games.to_dict() == {"out": "orders-games.csv", "games": 1, "decisions": 2, "accepted": "", "trial": {}}


def test_an_unknown_objective_is_refused_before_the_game(cli):
    cli("play jobshop --objective lateness --port 0 --no-browser").refused("lateness")
