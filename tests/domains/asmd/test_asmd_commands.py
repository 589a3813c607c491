"""Levels as files, and the game through the commands."""

import json
from pathlib import Path
from statistics import mean

import pytest
from PIL import Image

import simsched
from simsched.domains.asmd import Decoy, Location, Missile, Threat

STORED = Path(__file__).parents[2] / "formats" / "asmd-1.json"


def test_the_stored_level_opens_whole(tmp_path):
    level = simsched.load(STORED)
    assert (level.step, level.entry_range, level.clearance, level.ship) == (5, 12, 1, {"heat": 1})
    assert level.decoys == (Decoy("flare", 25, 15, 2, {"heat": 2}),)
    assert level.threats == (Threat("seeker", {"heat": 1}, "nearest", 50, 25, 10),)
    assert level.locations == (Location("NE", 2, 2), Location("S", 0, -3))
    assert level.missiles == (Missile("M1", "seeker", 90, 5),)
    assert simsched.run(level, "expert").objective == 10_000 + 2 * 25 - 25 - 50
    simsched.save(level, tmp_path / STORED.name)
    assert simsched.load(tmp_path / STORED.name) == level


@pytest.mark.parametrize(
    ("table", "change", "words"),
    [
        ("decoys", {"lifetime": 17}, ["lifetime of decoy flare", "multiple of the step"]),
        ("decoys", {"stock": -1}, ["stock of decoy flare"]),
        ("decoys", {"name": "M1"}, ["'M1' is used twice"]),
        ("threats", {"critical": 60}, ["longer than its flight"]),
        ("threats", {"seeks": {"haet": 1}}, ["Did you mean 'heat'"]),
        ("threats", {"prefers": "loudest"}, ["loudest"]),
        ("threats", {"flight": 5_000_000}, ["the limit is 50,000"]),
        ("locations", {"x": 40}, ["location NE", "entry_range"]),
        ("missiles", {"threat": "seaker"}, ["missile M1", "Did you mean 'seeker'"]),
    ],
)
def test_a_bad_level_is_refused(cli, table, change, words):
    level = json.loads(STORED.read_text())
    level[table][0] |= change
    Path("bad.json").write_text(json.dumps(level))
    cli("run bad.json --policy expert").refused("bad.json", *words)


def test_a_transfer_level_is_resampled_from_the_level_of_its_seed():
    (base,), (large,) = (simsched.generate("asmd", 1, 4, **given) for given in ({}, {"missiles": 20, "resample": 10}))
    assert (len(base.decoys), len(base.threats), len(base.missiles), len(large.missiles)) == (5, 10, 10, 20)
    for field in ("threat", "bearing", "appears"):
        assert {getattr(one, field) for one in large.missiles} <= {getattr(one, field) for one in base.missiles}


def test_run_draw_and_check_through_files(cli):
    level = "asmd --seed 1 --set missiles=3"
    ran = cli(f"run {level} --policy greedy --out s.csv --gantt g.png --draw plan=p.png --draw animation=a.gif --json")
    checked = cli(f"check {level} s.csv --json")
    assert (ran.code, checked.code) == (0, 0)
    assert ran.json["metrics"] == checked.json["metrics"] and ran.json["metrics"]["deployments"] > 0
    with Image.open("a.gif") as animation, Image.open("p.png") as plan:
        assert animation.n_frames > 10 and len(plan.convert("RGB").getcolors(100_000)) > 10


def test_optimize_proves_and_the_solver_can_demonstrate(cli, solve):
    (level,) = simsched.generate("asmd", 1, 1, missiles=3)
    result = cli(
        "optimize asmd --seed 1 --set missiles=3 --policy greedy --gap 0 --time-limit 300 --jobs 1 --json"
    ).json
    assert (result["status"], result["objective"]) == ("optimal", solve(level).bounds[-1])
    assert cli("record asmd --episodes 1 --seed 1 --set missiles=3 --policy solver --out d.csv --jobs 1").code == 0


@pytest.mark.slow
def test_the_apprentice_nears_the_expert_who_is_far_ahead_of_the_baselines():
    model = simsched.train(simsched.record(simsched.generate("asmd", 15, 7), "expert"), "pairwise-tree", tune=False)
    levels = simsched.generate("asmd", 30, 8)
    games = [[simsched.run(level, who) for level in levels] for who in (model, "expert", "greedy", "random")]
    apprentice, expert, greedy, random = (mean(game.objective for game in own) for own in games)
    assert apprentice > 0.95 * expert and expert > 1.5 * greedy and greedy > random
    assert all(game.verdict.valid for own in games for game in own)
