import csv

import pytest

import simsched

SHORT = "labor --set days=0.5 --set warm_up_days=0.5 --seed 9"


@pytest.fixture(scope="module")
def advisor(tmp_path_factory):
    path = tmp_path_factory.mktemp("advisor") / "model.json"
    floors = simsched.generate("labor", count=3, days=1, warm_up_days=0.5)
    simsched.train(simsched.record(floors, "expert"), "pairwise-tree", tune=False).save(path)
    return path


def test_advice_names_ward_bed_and_nurse(cli, advisor):
    result = cli("shadow", SHORT, "--policy expert --out a.csv --json --advisor", advisor).json
    assert result["objective"] == cli("run", SHORT, "--policy expert --json").json["objective"]
    with open("a.csv") as file:
        rows = list(csv.DictReader(file))
    placed = [row for row in rows if row["verb"] == "assign"]
    assert len(rows) == result["decisions"] and placed
    assert all(row["resource"].startswith(row["ward"]) and "nurse" in row["agent"] and row["reason"] for row in placed)
    assert "ward: triage" in cli("shadow", SHORT, "--advisor", advisor).out


def test_poor_advice_is_taken_less_often(cli, advisor):
    high, low, infeasible = (
        cli("shadow", SHORT, f"--policy expert --quality {quality} --json --advisor", advisor).json
        for quality in ("high", "low", "infeasible")
    )
    assert high["agreement"] > low["agreement"] + 0.3
    assert {line["agreed"] for line in infeasible["advice"] if line["quality"] == "infeasible"} == {False}


def test_bad_arguments_are_refused(cli, advisor):
    cli("shadow labor --quality best --advisor", advisor).refused("unknown quality", "infeasible")
    cli("shadow labor --advisor expert").refused("is not a model")
