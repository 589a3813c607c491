"""No command writes over what it reads, and the reading options reach every process."""

import os
import pickle
from pathlib import Path

import pytest

import simsched
from simsched.tables import options

SHOP = "job,machine,duration\nA,Saw,3\nB,Saw,4\n"
FILES = {
    "shops/one.csv": SHOP,
    "shops/two.csv": SHOP,
    "counts.csv": "resource,count\nSaw,2\n",
    "saved.csv": "--with counts.csv\n",
    "rule.py": "def pick(decision):\n    return decision.actions[0]\n",
}


@pytest.fixture
def files(cli):
    Path("shops").mkdir()
    for name, text in FILES.items():
        Path(name).write_text(text)
    os.link("shops/one.csv", "linked.csv")


@pytest.mark.parametrize(
    "command",
    [
        "record shops --policy spt --out shops/one.csv",
        "record shops --policy spt --with counts.csv --out shops/../counts.csv",
        "run shops/one.csv --policy spt --out linked.csv",
        "run shops/one.csv --policy spt --flags saved.csv --out counts.csv",
        "run shops/one.csv --policy spt --flags saved.csv --out saved.csv",
        "compare shops --policy spt --policy noisy:0.1:rule.py:pick --report rule.py",
        "inspect shops/one.csv --out shops/one.csv",
    ],
)
def test_an_input_is_never_overwritten(cli, files, command):
    cli(command).refused("would be overwritten")
    assert {name: Path(name).read_text() for name in FILES} == FILES


def test_an_earlier_output_among_the_problems_may_be_written_again(cli, files):
    assert [cli("record shops --policy spt --jobs 1 --out shops/d.csv").code for _ in range(2)] == [0, 0]


def test_a_program_may_save_what_it_loaded(tmp_path):
    simsched.save(simsched.load("ta01"), path := tmp_path / "shop.json")
    with simsched.reading(time_unit="hours"):
        simsched.save(simsched.load(path), path)
    assert simsched.load(path).jobs == simsched.load("ta01").jobs


def test_options_go_with_the_work(tmp_path):
    (tmp_path / "shop.csv").write_text(SHOP.replace("machine", "Kone"))
    with (
        pytest.warns(simsched.SimschedWarning, match="no table had a use"),
        simsched.reading(columns={"machine": "Kone"}),
    ):
        parcel = pickle.dumps(options.carried(simsched.load))
    assert pickle.loads(parcel)(tmp_path / "shop.csv").machines == ("Saw",)
