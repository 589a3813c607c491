import json
from pathlib import Path

import pytest

import simsched

STORED = Path(__file__).parents[2] / "formats" / "labor-v1.json"


def test_a_schedule_is_judged_the_same_after_a_round_trip(cli):
    cli("generate labor --episodes 1 --set days=1 --set warm_up_days=0.5 --out .")
    ran = cli("run labor-s0-000.json --policy random --seed 4 --out s.csv --json").json
    checked = cli("check labor-s0-000.json s.csv --seed 4 --json")
    assert checked.code == 0 and checked.json | {"policy": "random"} == ran
    assert cli("check labor-s0-000.json s.csv --seed 5").code == 1


def test_the_census_and_the_charts_are_drawn():
    episode = simsched.run(STORED, "expert")
    assert "waiting room" in [text.get_text() for text in episode.plot(kind="census").get_legend().get_texts()]
    for kind, row in (("rooms", "labor 1"), ("nurses", "night nurse 1")):
        ax = episode.plot(kind=kind)
        assert row in [label.get_text() for label in ax.get_yticklabels()] and ax.collections


def test_the_stored_floor_opens_whole(tmp_path):
    simsched.save(simsched.load(STORED), tmp_path / "again.json")
    stored, again = (json.loads(path.read_text()) for path in (STORED, tmp_path / "again.json"))
    assert stored == {key: again[key] for key in stored}
    assert simsched.run(STORED, "fifo").metrics["arrivals"] == len(stored["patients"])


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('"ward": "triage"', '"ward": "attic"', "rooms[0].ward"),
        ('"shift": "night"', '"shift": "late"', "unknown shift 'late'"),
        ('"cesarean_share": 0.323', '"cesarean_share": 0.01', "scheduled cesareans"),
        ('"p95": 380', '"p95": 38', "below its median"),
        ('"load": 1', '"load": 90', "over the limit"),
        ('"name": "triage 1"', '"name": "desk"', "is reserved"),
        ('"stage": "antepartum"', '"stage": "triage"', "covers the stage antepartum"),
        ('"rounds_every": 120', '"rounds_every": 0', "rounds_every"),
    ],
)
def test_a_bad_floor_is_refused(cli, old, new, words):
    Path("floor.json").write_text(STORED.read_text().replace(old, new))
    cli("run floor.json --policy fifo").refused("floor.json", words)
