from pathlib import Path

import pytest

import simsched
from simsched.data import problems
from simsched.tables.files import sheets

pytestmark = pytest.mark.filterwarnings("ignore::simsched.SimschedWarning")

LOGS = Path(__file__).parents[1] / "cases" / "logs"
SHOP = "job,machine,duration\nA,m,3\nB,m,4\n"


def test_a_shop_that_could_be_a_log_stays_a_shop_and_says_so(cli):
    Path("t.csv").write_text("job,machine,duration,start,end\nA,m,3,0,3\nB,m,4,3,7\n")
    as_shop, as_log = (cli("run t.csv --policy fifo --json", flag) for flag in ("", "--as log"))
    assert "makespan" in as_shop.json["metrics"] and "--as log" in as_shop.err
    assert "p90_flow_time" in as_log.json["metrics"] and "--as" not in as_log.err


def test_a_table_is_not_read_whole_to_be_recognised(monkeypatch):
    monkeypatch.setattr(problems, "read_text", None)
    assert simsched.load(LOGS / "plain.csv.gz").name == "plain"


def test_xes_on_one_long_line_is_a_log(tmp_path, monkeypatch):
    monkeypatch.setattr(sheets, "_LONGEST_LINE", 1000)
    (tmp_path / "log.xes").write_text((LOGS / "variant.xes").read_text().replace("\n", ""))
    assert simsched.load(tmp_path / "log.xes").name == "log"


def test_a_schedule_beside_its_problem_is_no_log(cli):
    Path("shop.csv").write_text(SHOP)
    cli("run shop.csv --policy spt --out plan.csv")
    assert [problem.name for problem in simsched.load_all(".")] == ["shop"]


def test_side_tables_apply_to_a_problem_from_json(cli):
    Path("shop.csv").write_text(SHOP)
    Path("two.csv").write_text("resource,count\nm,2\n")
    simsched.save(simsched.load("shop.csv"), "shop.json")
    assert cli("run shop.json --policy spt --with two.csv --json").json["objective"] == 4
