"""Each limit that the manual states leads to its message. The limits are lowered, to keep the files small."""

import gzip
import json

import openpyxl
import pytest

import simsched
from simsched import SimschedError
from simsched.data import problems, workbooks
from simsched.domains.jobshop.formats import rows, shop_tables
from simsched.domains.vrptw.tables import stops, travel
from simsched.tables import saved_flags, table
from simsched.tables.files import packing, sheets, workbook

pytestmark = pytest.mark.filterwarnings("ignore::simsched.SimschedWarning")

SHOP = "job,machine,duration\nA,Saw,3\nB,Saw,4\nC,Saw,5\n"
STOPS = "stop,x,y\nDepot,0,0\nElm,1,1\nOak,2,2\n"
DEEP = '{"format": "simsched-problem", "version": 1, "a": ' + json.dumps(json.loads("[" * 40 + "]" * 40)) + "}"


@pytest.mark.parametrize(
    ("limit", "text", "side", "words"),
    [
        ((table, "MAX_CELLS", 8), SHOP, "", "over 8 cells"),
        ((sheets, "_LONGEST_LINE", 10), SHOP, "", "a line has over 10 characters"),
        ((rows, "MAX_ROWS", 2), SHOP, "", "3 rows of operations"),
        ((shop_tables, "_MOST_SETUPS", 5), SHOP, "before,after,time\nall,all,1\n", "over 5 setups"),
        ((stops, "MAX_ROWS", 2), STOPS, "", "3 stops"),
        ((travel, "MAX_MATRIX_NODES", 2), STOPS, "from,to,km\nDepot,Elm,1\n", "3 stops for a table of travel"),
        (None, "job,machine,duration," + ",".join(f"c{n}" for n in range(2000)) + "\n", "", "limit is 2,000"),
        (None, SHOP + "D,Saw," + "1" * 131_073 + "\n", "", "over 131,072 characters"),
        (None, SHOP, "resource,count\nSaw,5001\n", "from 1 to 5,000"),
        (None, SHOP + "D,Saw,2e9\n", "", "line 5.*duration"),
        (None, "500001 2\n0 1 1 1\n", "", "500,000"),
        (None, "1 5001\n0 1 1 1\n", "", "5,000"),
        (None, "DIMENSION: 30000\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n1 0 0\n", "", "20,00"),
        (None, DEEP, "", "nested more than 32"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_a_problem_past_a_limit(tmp_path, monkeypatch, limit, text, side, words):
    if limit:
        monkeypatch.setattr(*limit)
    (tmp_path / "main").write_text(text)
    (tmp_path / "side").write_text(side)
    with pytest.raises(SimschedError, match=words), simsched.reading(side_tables=[tmp_path / "side"] * bool(side)):
        simsched.load(tmp_path / "main")


@pytest.mark.parametrize(("size", "words"), [(2**31 + 1, "limit is 2,048 MB"), (2**28 + 1, "limit is 256 MB")])
def test_a_file_past_its_size_is_not_read(tmp_path, size, words):
    with (tmp_path / "big").open("wb") as file:  # sparse, so it takes no room
        file.write(b"{" + b" " * 5000)
        file.truncate(size)
    with pytest.raises(SimschedError, match=words):
        simsched.load(tmp_path / "big")


def test_a_packed_file_is_held_to_the_limit(tmp_path):
    (tmp_path / "big.gz").write_bytes(gzip.compress(b"a" * 2**21))
    with (
        pytest.raises(SimschedError, match="unpacks to over 1 MB"),
        packing.open_bytes(tmp_path / "big.gz", 2**20) as file,
    ):
        file.read()


def test_a_workbook_past_its_limits(tmp_path, monkeypatch):
    openpyxl.Workbook().save(tmp_path / "book.xlsx")
    monkeypatch.setattr(workbook, "MAX_UNPACKED_BYTES", 100)
    with pytest.raises(SimschedError, match="unpacks to more than 1 GB"):
        simsched.load(tmp_path / "book.xlsx")
    with pytest.raises(SimschedError, match="a sheet holds 1,048,576 rows"):
        workbooks.write_workbook(tmp_path / "plan.xlsx", {"Plan": [()] * (workbooks.MAX_ROWS + 1)})


def test_too_many_episodes_and_too_long_a_file_of_flags(tmp_path):
    with pytest.raises(SimschedError, match="1 to 1,000,000"):
        simsched.generate("jobshop", problems.MAX_EPISODES + 1)
    (tmp_path / "flags").write_text("#" * (saved_flags.MAX_BYTES + 1))
    with pytest.raises(SimschedError, match="at most 1 MB"):
        saved_flags.read_flags(tmp_path / "flags")
