"""However a file was saved, each reader gives what it gives for the clean one."""

import csv
import io
import re
import unicodedata
from datetime import datetime
from pathlib import Path

import openpyxl
import pandas
import pytest

import simsched
from simsched.data.best_known import load_best_known
from simsched.data.schedules import load_schedule

pytestmark = pytest.mark.filterwarnings("ignore::simsched.SimschedWarning")


def at(day, hour, minute=0):
    return datetime(2024, 3, day, hour, minute)


CHOICES = [
    ["episode", "decision", "candidate", "chosen", "time", "size", "kind", "rush", "due"],
    ["007", "1", "NA", True, at(4, 8), 1.5, "Müller", True, at(14, 9)],
    ["007", "1", "=b", False, at(4, 8), 2.25, "NA", False, at(5, 17, 30)],
    ["7", "1", "010", False, at(4, 13), 1200.5, "a, b; c", False, at(6, 9)],
    ["7", "1", "10", True, at(4, 13), 0.5, "Müller", True, at(7, 9)],
]
SCHEDULE = [
    ["task", "job", "agent", "start", "end"],
    ["007", "NA", "Müller", 0.0, 1.5],
    ["7", "=j", "a, b; c", 1.5, 1200.25],
]
DATED_SCHEDULE = [SCHEDULE[0], ["007", "NA", "Müller", at(4, 8), at(4, 13, 30)], ["7", "j", "m", at(5, 0), at(14, 12)]]
LOG = [
    ["case", "activity", "resource", "arrival", "start", "end", "weight", "rush"],
    ["007", "cut", "Säge", at(4, 7), at(4, 8), at(4, 13), 1.5, True],
    ["7", "cut", "Säge", at(4, 7, 30), at(5, 9), at(5, 10), 2.25, False],
    ["NA", "cut", "Säge", at(4, 7, 45), at(4, 13), at(4, 14), 1200.5, False],
    ["=x", "cut", "Säge", at(4, 12), at(14, 0), at(14, 12), 0.5, True],
]
OPERATIONS = [
    ["job", "machine", "duration (h)", "release", "due"],
    ["007", "Säge", 1.5, at(4, 8), at(14, 8)],
    ["007", "NA", 2.25, at(4, 8), at(14, 8)],
    ["7", "NA", 1200.5, at(4, 13, 30), at(5, 8)],
]
BEST = [["instance", "best_known"], ["007", 1.5], ["NA", 1200.25], ["Müller", 3.0]]


def frame_text(demos):
    return demos.to_frame().rename(columns=str.lower).to_csv()


def advice(path):
    model = simsched.train(pandas.DataFrame(CHOICES[1:], columns=CHOICES[0]), "rules")
    result = simsched.advise(model, path)
    return result.score.tolist(), result.rank.tolist(), result.table.texts("candidate").tolist()


READERS = {
    "demonstrations": (CHOICES, lambda path: frame_text(simsched.load_demonstrations(path))),
    "advice": (CHOICES, advice),
    "schedule": (SCHEDULE, load_schedule),
    "dated schedule": (DATED_SCHEDULE, load_schedule),
    "log": (LOG, lambda path: frame_text(simsched.record(log=path))),
    "operations": (OPERATIONS, simsched.load),
    "best known": (BEST, load_best_known),
}


def text(rows, separator=",", mark=".", truth=("1", "0"), dates="%Y-%m-%d %H:%M", heading=str, pad="", **dialect):
    def cell(value):
        if isinstance(value, bool):
            return truth[not value]
        if isinstance(value, float):
            return str(value).replace(".", mark)
        return value.strftime(dates) if isinstance(value, datetime) else value

    buffer = io.StringIO()
    lines = [list(map(heading, rows[0])), *([pad + cell(value) + pad for value in row] for row in rows[1:])]
    csv.writer(buffer, delimiter=separator, **{"lineterminator": "\n"} | dialect).writerows(lines)
    return buffer.getvalue()


def workbook(rows):
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    sheet = book.create_sheet("data")
    for row in [["Week 10"], [], rows[0], [], *rows[1:]]:
        sheet.append(row)
    for cell in (cell for row in sheet.iter_rows() for cell in row if cell.data_type == "f"):
        cell.data_type = "s"
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


ENCODINGS = {
    "byte-order mark": lambda content: content.encode("utf-8-sig"),
    "UTF-16": lambda content: content.encode("utf-16"),
    "UTF-16 big-endian": lambda content: ("\ufeff" + content).encode("utf-16-be"),
    "UTF-16 unmarked": lambda content: content.encode("utf-16-le"),
    "Windows-1252": lambda content: content.encode("cp1252"),
    "Windows line ends": lambda content: content.replace("\n", "\r\n").encode(),
    "old Mac line ends": lambda content: content.replace("\n", "\r").encode(),
    "no last line end": lambda content: content.rstrip("\n").encode(),
}
DATES = ["%Y/%m/%d %H:%M:%S.000", "%d/%m/%Y %H:%M", "%m/%d/%y %I:%M %p", "%d.%m.%Y %H:%M", "%d-%b-%y %H:%M"]
DATES += ["%a, %B %d, %Y %H:%M", "%Y-%m-%dT%H:%M:%SZ"]
WAYS = {
    **{name: lambda rows, encode=encode: encode(text(rows)) for name, encode in ENCODINGS.items()},
    **{f"dates {spelling}": lambda rows, spelling=spelling: text(rows, dates=spelling) for spelling in DATES},
    **{f"truth {t}": lambda rows, t=t: text(rows, truth=t) for t in [("yes", "no"), ("TRUE", "FALSE"), ("x", "")]},
    "tabs": lambda rows: text(rows, "\t"),
    "semicolons and decimal commas": lambda rows: text(rows, ";", ","),
    "Excel's Unicode text": lambda rows: text(rows, "\t", ",", lineterminator="\r\n").encode("utf-16"),
    "all quoted": lambda rows: text(rows, quoting=csv.QUOTE_ALL),
    "capital headings": lambda rows: text(rows, heading=str.upper),
    "padded": lambda rows: text(rows, heading=lambda name: f"  {name.title()} ", pad=" "),
    "title rows": lambda rows: "Export, week 10\n\n" + text(rows),
    "empty rows": lambda rows: text(rows).replace("\n", "\n\n,,\n"),
    "trailing columns": lambda rows: text(rows).replace("\n", ",,\n"),
    "accents apart": lambda rows: unicodedata.normalize("NFD", text(rows)),
    "totals": lambda rows: text(rows) + "Total" + ",9" * (len(rows[0]) - 1),
    "Excel": workbook,
    "Parquet": lambda rows: pandas.DataFrame(rows[1:], columns=rows[0]).to_parquet(),
}


def saved(folder, content, name="table.csv"):
    folder.mkdir()
    (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return folder / name


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("reader", READERS)
def test_a_table_reads_like_the_clean_one(reader, way, tmp_path):
    rows, read = READERS[reader]
    assert read(saved(tmp_path / "other", WAYS[way](rows))) == read(saved(tmp_path / "clean", text(rows)))


def test_the_clean_tables_keep_ids_as_typed_and_numbers_right(tmp_path):
    demos = simsched.load_demonstrations(saved(tmp_path / "a", text(CHOICES)))
    assert (demos.episodes.tolist(), demos.candidates.tolist()) == (["007", "7"], ["NA", "=b", "010", "10"])
    assert demos.features["due"].tolist() == [241, 33.5, 44, 68]
    assert demos.features["kind"].tolist()[:2] == ["Müller", "NA"]
    shop = simsched.load(saved(tmp_path / "b", text(OPERATIONS)))
    assert [(job.name, job.release, job.due) for job in shop.jobs] == [("007", 0, 240), ("7", 5.5, 24)]
    assert load_best_known(saved(tmp_path / "c", text(BEST))) == {"007": 1.5, "NA": 1200.25, "Müller": 3}


PROBLEMS = {
    "standard": "# Müller's shop\n2 2\n0 3 1 2\n1 4 0 1\n",
    "Taillard": "Nb of jobs, Nb of Machines\n2 2 1 2 9 8\nTimes\n3 2\n4 1\nMachines\n1 2\n2 1\n",
    "flexible": "2 2 1.5\n2 2 1 3 2 4 1 2 2\n1 1 1 5\n",
    "Solomon": "Müller\n\nVEHICLE\nNUMBER CAPACITY\n2 10\n\nCUSTOMER\nCUST NO.\n0 0 0 0 0 99 0\n1 3 4 5 0 50 2\n",
    "TSPLIB": "NAME: Müller\nTYPE: TSP\nDIMENSION: 3\nNODE_COORD_SECTION\n1 0 0\n2 3 4\n3 6 0\nEOF\n",
    "JSON": '{"format": "simsched-problem", "version": 1, "domain": "jobshop",\n"machines": ["Säge"],\n'
    '"jobs": [{"name": "007", "operations": [{"machines": {"Säge": 1.5}}]}]}\n',
}


@pytest.mark.parametrize("way", ENCODINGS)
@pytest.mark.parametrize("kind", PROBLEMS)
def test_a_problem_file_reads_like_the_clean_one(kind, way, tmp_path):
    other = saved(tmp_path / "other", ENCODINGS[way](PROBLEMS[kind]), "problem")
    assert simsched.load(other) == simsched.load(saved(tmp_path / "clean", PROBLEMS[kind], "problem"))


@pytest.mark.parametrize("way", ENCODINGS)
def test_a_solution_file_reads_in_any_encoding(way, tmp_path):
    problem = simsched.load(saved(tmp_path / "problem", PROBLEMS["TSPLIB"]))
    solution = saved(tmp_path / "plan", ENCODINGS[way]("Route #1: 2 1\nCost 16\n"), "plan.sol")
    assert simsched.check(problem, solution).objective == 16


@pytest.mark.parametrize(
    "content",
    [
        "1000000000 1000000000\n0 1\n",
        PROBLEMS["flexible"].replace("2 2 1.5", "1000000000 2 1.5"),
        PROBLEMS["TSPLIB"].replace("DIMENSION: 3", "DIMENSION: 1000000000"),
    ],
)
def test_a_header_that_claims_a_billion_is_refused(content, tmp_path):
    with pytest.raises(simsched.SimschedError, match="the limit is"):
        simsched.load(saved(tmp_path / "big", content))


@pytest.mark.parametrize("reader", READERS)
def test_a_file_past_the_limit_is_refused_unread(reader, tmp_path):
    with (tmp_path / "big.csv").open("wb") as file:
        file.truncate(3 * 2**30)
    with pytest.raises(simsched.SimschedError, match="the limit is"):
        READERS[reader][1](tmp_path / "big.csv")


@pytest.mark.parametrize("reader", ["demonstrations", "dated schedule", "log", "operations"])
def test_dates_that_could_be_either_way_round_need_a_flag(reader, tmp_path):
    rows, read = READERS[reader]
    rows = [[at(12, 12) if getattr(cell, "day", 0) == 14 else cell for cell in row] for row in rows]
    path = saved(tmp_path / "either", text(rows, dates="%d/%m/%Y %H:%M"))
    with pytest.raises(simsched.SimschedError, match=r"on line 2.*--day-first"):
        read(path)
    with simsched.reading(day_first=True):
        assert read(path) == read(saved(tmp_path / "clean", text(rows)))


@pytest.mark.parametrize("reader", READERS)
def test_any_heading_can_be_mapped(reader, tmp_path):
    rows, read = READERS[reader]
    path = saved(tmp_path / "own", text([["Første", *rows[0][1:]], *rows[1:]]).encode("cp865"))
    with simsched.reading(columns={rows[0][0]: "første"}, encoding="cp865"):
        assert read(path) == read(saved(tmp_path / "clean", text(rows)))


def test_stored_files_open_whole_and_are_written_back_alike(tmp_path):
    formats = Path(__file__).parents[1] / "formats"
    for name, load in (("demonstrations-1.csv", simsched.load_demonstrations), ("schedule-1.csv", load_schedule)):
        simsched.save(load(formats / name), tmp_path / name)
        assert (tmp_path / name).read_bytes() == (formats / name).read_bytes()
    assert load_schedule(formats / "schedule-1.csv")[1].phases == (("down", 5, 6), ("down", 7, 8))


def test_odd_names_stay_text_in_a_picture(cli):
    Path("s.csv").write_text("task,agent,start,end\n$a^$,<b>&,0,5\n=1+1,$x$,0,5\n")
    assert cli("gantt s.csv --out s.svg").code == 0
    assert {"$a^$", "&lt;b&gt;&amp;", "=1+1", "$x$"} <= set(re.findall(r">([^<]+)</text>", Path("s.svg").read_text()))
