"""A domain with no packaging: as FILE.py:NAME, and as an object."""

import dataclasses
import json
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import simsched
from simsched.core import registry

SOURCE = Path(__file__).parent / "simsched-bakery" / "simsched_bakery.py"


@pytest.fixture(autouse=True)
def bakery(cli, monkeypatch):
    monkeypatch.setattr(registry, "_own", {})
    shutil.copy(SOURCE, "bakery.py")


def test_workers_give_the_same_rows_and_a_new_process_repeats_one_from_its_name(cli):
    study = "compare bakery.py:DOMAIN --set orders=5 --policy bakery.py:thrifty --policy random --episodes 4 --json"
    rows = cli(study, "--jobs 1").json["results"]
    assert cli(study, "--jobs 2").json["results"] == rows
    row = rows[-1]
    again = f"-m simsched run {row['problem']} --set orders=5 --policy random --seed {row['seed']} --json"
    assert json.loads(subprocess.check_output([sys.executable, *again.split()]))["objective"] == row["objective"]


def test_the_other_commands_take_it(cli):
    assert "minutes in the oven" in cli("list bakery.py:DOMAIN").out
    objective = cli("run bakery.py:DOMAIN --policy spt --out plan.csv --json").json["objective"]
    assert cli("check bakery.py:DOMAIN plan.csv --json").json["objective"] == objective
    (saved,) = cli("generate bakery.py:DOMAIN --episodes 1 --out saved --json").json["files"]
    registry.own_domains().clear()
    assert cli(f"run bakery.py:DOMAIN:{saved} --policy plan.csv --json").json["objective"] == objective
    assert cli("dagger bakery.py:DOMAIN --policy spt --episodes 2 --rounds 1 --jobs 1 --out m.json").code == 0
    assert cli("shadow bakery.py:DOMAIN --advisor m.json --policy spt --json").json["objective"] == objective
    assert "price" in simsched.environment("bakery.py:DOMAIN").feature_names
    cli("list bakery.py:DOMAINE").refused("'DOMAIN'")


def test_python_takes_the_object_even_where_no_worker_could_import_its_classes():
    domain = runpy.run_path("bakery.py")["DOMAIN"]
    here, spread = (simsched.compare(domain, ["spt", "fifo"], episodes=3, jobs=n).to_dict()["results"] for n in (1, 2))
    assert here == spread
    assert simsched.run(here[0]["problem"], "spt", here[0]["seed"]).objective == here[0]["objective"]


def test_a_domain_may_reuse_the_problems_of_an_installed_one():
    shops = registry.domain_named("jobshop")

    def doubled(shop, schedule):
        verdict = shops.check(shop, schedule)
        return dataclasses.replace(verdict, objective=2 * verdict.objective)

    own = dataclasses.replace(shops, name="doubled", check=doubled)
    assert simsched.run(own, "spt").objective == 2 * simsched.run("jobshop", "spt").objective
    with pytest.raises(simsched.SimschedError, match="installed already"):
        simsched.run(dataclasses.replace(shops, check=doubled), "spt")
