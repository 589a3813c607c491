"""What the columns and side tables of a planner's workbook mean, and the messages for those that cannot be right."""

from datetime import datetime
from pathlib import Path

import pytest

import simsched
from simsched.data.workbooks import write_workbook
from simsched.domains.jobshop import Job, Operation, Setup

pytestmark = pytest.mark.filterwarnings("ignore::simsched.SimschedWarning")
DATED = "job,machine,duration (h),operator,release|A,Mill,12,Setter,2025-03-07 08:00|B,Saw,1,,2025-03-07 08:00"


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Lines are parted by bars. Keywords that are not reading options are side tables, in files of that name."""
    monkeypatch.chdir(tmp_path)

    def shop(text, time_zero=None, time_zone=None, known=(), **sides):
        for name, lines in {"shop": text, **sides}.items():
            Path(f"{name}.csv").write_text(lines.replace("|", "\n") + "\n")
        paths = [f"{name}.csv" for name in sides]
        with simsched.reading(side_tables=paths, time_zero=time_zero, time_zone=time_zone, known=known):
            return simsched.load("shop.csv")

    return shop


def operations(shop):
    return [operation for job in shop.jobs for operation in job.operations]


def makespan(shop):
    episode = simsched.run(shop, "fifo")
    assert episode.verdict.valid
    return episode.objective


def test_every_column(load):
    shop = load(
        "job,step,machine,duration (h),weight,after,lag (min),operator,family,setup (min),start,status,customer"
        "|A,10,Saw;Mill,2,3,,30,Setter;Fitter,red,15,1,frozen,North|A,20,-,1,,B/5,,,,,,,|B,5,saw,1,,,,,blue,,,,South"
    )
    red = {"family": "red", "attributes": {"family": "red", "customer": "North"}}
    first = {"lag": 0.5, "operators": ("Setter", "Fitter"), "setup": 0.25, "start": 1, "status": "fixed"}
    steps = (
        Operation({"Saw": 2, "Mill": 2}, step="10", **first, **red),
        Operation({"-": 1}, step="20", after=("B/5",), **red),
    )
    assert (shop.jobs[0], shop.machines) == (Job("A", steps, weight=3), ("Saw", "Mill"))


def test_alternatives_keep_their_own_setup_and_operator_and_the_start_picks_one(load):
    (one,) = operations(load("job,step,machine,duration,setup,operator,start|A,1,Saw,2,1,Setter,|A,1,Mill,3,,,4"))
    assert (one.setup, one.operators, one.machine, one.start) == ({"Saw": 1}, {"Saw": ("Setter",)}, "Mill", 4)


@pytest.mark.parametrize(("cell", "least"), [("A", 9), ("a/10", 6), ("A-10", 6), ("A/010", 6), ('"A/10, A/20"', 9)])
def test_ways_to_name_what_comes_first(load, cell, least):
    assert makespan(load(f"job,step,machine,duration,after|A,10,Saw,2,|A,20,Mill,3,|B,10,Oven,4,{cell}")) == least


def test_what_is_over_is_left_out_and_nothing_waits_for_it(load):
    text = "job,step,machine,duration,status,after|A,1,Saw,5,done,|A,2,Mill,2,In progress,|B,1,Saw,9,cancelled,"
    with pytest.warns(simsched.SimschedWarning, match="left out of the plan: line 2, 4"):
        assert makespan(load(f"{text}|C,1,Saw,1,,A/1;B")) == 2


def test_work_that_is_done_took_as_long_as_it_did(load):
    assert makespan(load("job,machine,duration,start,end,status|A,Saw,5,0,3,done|B,Saw,5,3,,started")) == 8


@pytest.mark.parametrize(
    ("text", "note", "found", "value"),
    [
        ("job,machine,duration|A,Saw,1|a,SAW,2", "only in case", lambda s: (len(s.jobs), len(s.machines)), (1, 1)),
        ("job,machine,duration|A,Saw,1|,Mill,2|B,Saw,3", "job above", lambda s: len(s.jobs[0].operations), 2),
        ("job,machine,duration,weight (kg)|A,Saw,1,40", "constrain nothing: weight", lambda s: s.jobs[0].weight, 1),
        ("job,machine,duration (min/pc),qty|A,Saw,2,40", "times qty", makespan, 80),
        ("job,machine,duration,due (h)|A,Saw,2,1", "taken to be in hours", lambda s: s.time_unit, "hours"),
        ("job,machine,duration,operator|A,1,2,1|B,2,2,1", "also a machine", makespan, 4),
        ("job,machine,duration,status|A,Saw,2,on hold", "'on hold'", makespan, 2),
        ("job,machine,duration,family|A,Saw,2,red", "no table of setups", makespan, 2),
        ("job,machine,duration,max lag|A,Saw,2,5", "constrain nothing: max lag", makespan, 2),
        ('job,machine,duration|A,"Saw, large",2', "end it with ';'", lambda s: s.machines, ("Saw", "large")),
        ("job,machine,time (h),release,due|A,Saw,2,45723.25,45723", "day numbers", lambda s: s.jobs[0].due, 18),
        ("job,machine,duration|A,Saw,2|B,Saw/Mill,2", "any one of a list", lambda s: s.machines, ("Saw", "Mill")),
        ("job,machine,duration|A,Cut/Weld,2|B,Saw or Mill,2", "as one name", lambda s: len(s.machines), 2),
        ("job,machine,duration,status|A,Saw,2,WIP|A,Mill,2,WIP|B,Saw,1,WIP", "freely: line 3, 4", makespan, 4),
        ("job,machine,duration,lag,after|A,Saw,2,5,|B,Mill,1,,A", "last step of A", makespan, 3),
        ("job,machine,duration,weight|A,Saw,2,heavy", "constrain nothing: own weight", makespan, 2),
        ("job,machine,duration,start|A,Saw,2,2025-03-07 08:00", "plan in start is not used", makespan, 2),
        ("job,machine,time,start,end|A,M,2,2025-03-07 8:00,2025-03-07 10:00", "fits", lambda s: s.time_unit, "hours"),
        ("job,machine,duration,start,end|A,Saw,2,0,5", "end of A-0 does not follow", makespan, 2),
    ],
)
def test_each_assumption_is_named(load, text, note, found, value):
    with pytest.warns(simsched.SimschedWarning) as notes:
        assert found(load(text)) == value
    assert any(note in str(one.message) for one in notes)


def test_ids_remarks_and_outcomes_are_no_features_unless_asked_for(load):
    text = "job,machine,duration,part no,notes,actual hours,material,time|A,Saw,1,77,call first,2,oak,5"
    assert operations(load(text))[0].attributes == {"material": "oak", "own time": 5}
    assert operations(load(text, known=["Part No"]))[0].attributes["part no"] == "77"


def test_dates_beside_times_and_a_due_date_that_means_never(load):
    shop = load(
        "job,machine,duration (h),release date,release time,due"
        "|A,Saw,1,2025-03-07,08:00,9999-12-31|B,Saw,1,2025-03-08,06:30,2025-03-08"
    )
    assert [(job.release, job.due) for job in shop.jobs] == [(0, None), (22.5, 40)]
    assert shop.time_zero == datetime(2025, 3, 7, 8)


@pytest.mark.parametrize(
    ("sides", "end"),
    [
        ({"s": "resource,days,from,to|Mill,Mon-Fri,08:00,16:00"}, "2025-03-10 12:00"),
        ({"s": "days,from,to|weekdays,8am,4pm"}, "2025-03-10 12:00"),
        ({"s": "machine,day,start,end|mill,Fri; Sat,22:00,06:00"}, "2025-03-09 02:00"),
        ({"s": "resource,days,from,to|Mill,daily,08:00,16:00|Setter,Mon-Sun,12:00,20:00"}, "2025-03-09 16:00"),
        ({"s": "resource,days,from,to|all,daily,0:00,24:00|Mill,1-5,8,16|Mill,Sat,off,off"}, "2025-03-10 12:00"),
        ({"breaks": "resource,days,from,to|Mill,daily,12:00,13:00"}, "2025-03-07 21:00"),
        ({"c": "resource,from,to|Mill,2025-03-07,2025-03-08"}, "2025-03-09 12:00"),
        ({"c": "resource,from,to|Setter,2025-03-07 10:00,2025-03-07 11:30"}, "2025-03-07 21:30"),
        ({"c": "resource,from,to|Mill,2,5"}, "2025-03-07 23:00"),
        ({"c": "resource,from (min),to (min)|Mill,60,90"}, "2025-03-07 20:30"),
    ],
)
@pytest.mark.parametrize("zone", [None, "Asia/Tokyo"])
def test_shifts_and_closures(load, sides, end, zone):
    frame = simsched.run(load(DATED, time_zone=zone, **sides), "fifo").to_frame().set_index("job")
    assert f"{frame.end_date['A']:%Y-%m-%d %H:%M}" == end


@pytest.mark.parametrize(
    "setups",
    [
        "before,after,time (min)|red,blue,30|blue,red,90",
        "from,to,setup time|*,*,0:30|Blue,Red,1:30",
        "hours,red,blue|red,,0.5|blue,1.5,-",
    ],
)
def test_setups_as_rows_or_a_matrix(load, setups):
    shop = load("job,machine,duration (h),family|A,Saw,1,red|B,Saw,1,blue", s=setups)
    assert set(shop.setups) == {Setup("red", "blue", 0.5), Setup("blue", "red", 1.5)}


def test_further_sheets_are_side_tables_and_a_plan_among_them_closes_nothing(tmp_path):
    sheets = {
        "Orders": [("order", "due", "weight", "customer"), ("A", 1, 5, "North"), ("B", 9, None, "South")],
        "Routing": [("job", "machine", "duration"), ("A", "Saw", 2), ("B", "Saw", 2)],
        "Machines": [("machine", "count"), ("Saw", 2)],
        "Last week": [("job", "machine", "start", "end"), ("A", "Saw", 0, 50)],
    }
    write_workbook(tmp_path / "shop.xlsx", sheets)
    with pytest.warns(simsched.SimschedWarning, match="looks like a schedule"):
        episode = simsched.run(tmp_path / "shop.xlsx", "fifo")
    assert (episode.objective, episode.metrics["weighted_tardiness"]) == (2, 5)
    assert operations(episode.problem)[1].attributes == {"customer": "South"}


def test_side_tables_for_a_benchmark_file(cli):
    Path("shop.txt").write_text("2 1\n0 3\n0 4\n")
    Path("closed.csv").write_text("resource,from,to\n0,1,11\n")
    Path("due.csv").write_text("job,due\n1,15\n")
    metrics = cli("run shop.txt --with closed.csv --with due.csv --policy spt --json").json["metrics"]
    assert (metrics["makespan"], metrics["total_tardiness"]) == (17, 2)


@pytest.mark.parametrize(
    ("text", "sides", "words"),
    [
        ("job,machine,duration,after|A,Saw,1,|B,Saw,1,C|C,Saw,1,B", {}, "line [34]: .*circle"),
        ("job,machine,duration,after|A,Saw,1,|B,Saw,1,Z", {}, "line 3, column after: unknown job or step 'Z'"),
        ("job,machine,duration,status|A,Saw,1,fixed", {}, "line 2: .*has no start"),
        ("job,machine,duration,start,status|A,Saw,4,,|A,Mill,1,0,started", {}, "line 3: .*earlier one"),
        ("job,machine,duration,weight|A,Saw,1,2|A,Mill,1,3", {}, "line 3: job A has two values of weight"),
        ("job,machine,duration,operator|A,Saw,1,Setter|B,Saw,1,Setter+Fitter", {}, "line 3.*several at once"),
        ("job,machine,duration,lag|A,Saw,1,-2", {}, "line 2, column lag"),
        ("job,step,machine,duration,start|A,1,Saw,1,0|A,1,Mill,1,5", {}, "line 3, column start"),
        ("job,machine,duration (h),release,due|A,Saw,1,2025-03-07,14:00", {}, "line 2, column due: .*no day"),
        (DATED, {"s": "resource,days,from,to|Saw,Mon,8,9|Mil,Mon,8,9"}, "s.csv: line 3: unknown resource 'Mil'"),
        (DATED, {"s": "resource,days,from,to|Mill,Mon-Fri,08:00,08:00"}, "line 2.*never open"),
        (DATED, {"s": "resource,days,from,to|Saw,Mon,8,9|Mill,Mon-Fri,,"}, "line 3: Mill is never open"),
        (DATED, {"s": "resource,days,from,to|Mill,Mon,8,9|Setter,Tue,8,9"}, "line 2: .*never open at the same"),
        (DATED, {"s": "resource,days,from,to|Mill,Mon-Fry,8,9"}, "line 2, column days"),
        (DATED, {"s": "resource,from,to|Mill,08:00,16:00"}, "line 2.*Add a column days"),
        (DATED, {"shifts": "resource,from,to|Mill,2025-03-07 08:00,2025-03-07 16:00"}, "need a column days"),
        (DATED, {"s": "resource,from,to|Mill,2025-01-01,9999-12-31"}, "line 2.*never open"),
        (DATED, {"s": "resource,from,to|Mill,2025-03-09,2025-03-07"}, "line 2.*before the closure begins"),
        (DATED, {"s": "resource,count|Mill,0"}, "line 2.*never open"),
        (DATED, {"s": "resource,count|Mill,2|Lathe,2"}, "line 3: unknown resource 'Lathe'"),
        (DATED, {"s": "before,after,time|A,B,1|B,C,1"}, "line 3: unknown family 'C'"),
        (DATED, {"s": "before,after,time,machine|A,B,1,Lathe"}, "line 2: unknown machine 'Lathe'"),
        ("job,machine,duration|A,Saw,1", {"s": "resource,days,from,to|Saw,Mon,8,9"}, "--time-unit"),
        ("job,machine,duration|A,Saw,1", {"s": "resource,from,to|Saw,2025-03-07,2025-03-08"}, "--time-zero"),
    ],
)
def test_a_fault_is_named_with_its_row(load, text, sides, words):
    with pytest.raises(simsched.SimschedError, match=words):
        load(text, **sides)


@pytest.mark.parametrize(
    ("text", "sides"),
    [
        ("job,O1,O2|J1,3,2|J2,4,1", {"machines": "job,O1,O2|J2,2,1|J1,1,2"}),
        ("job,M1,M2|J1,3,2|J2,1,4", {"machines": "job,first,second|J1,1,2|J2,2,1"}),
        ("step,J1,J2|O1,3,4|O2,2,1", {"machines": "step,J1,J2|O1,1,2|O2,2,1"}),
        ("3,2|4,1", {"machines": "1,2|2,1"}),
        ("Times,,|job,O1,O2|J1,3,2|J2,4,1|,,|Machines,,|job,O1,O2|J1,1,2|J2,2,1", {}),
        ("machines,1,2|J1,1,2|J2,2,1|times,1,2|J1,3,2|J2,4,1", {}),
    ],
)
def test_two_matrices(load, text, sides):
    assert [one.machines for one in operations(load(text, **sides))] == [{"1": 3}, {"2": 2}, {"2": 4}, {"1": 1}]


GRAPH = "4 4 2\n0 1\n0 2\n1 3\n2 3\n1 0 2\n1 0 3\n2 0 9 1 5\n1 1 1\n"


def test_a_graph_of_operations(cli):
    Path("graph.txt").write_text(GRAPH)
    assert cli("run graph.txt --policy spt --json").json["objective"] == 2 + 5 + 1
    for old, new, words in (("2 3\n", "3 0\n", "circle"), ("0 2\n", "0 7\n", "line 3"), ("1 1 1\n", "", "8 lines")):
        Path("graph.txt").write_text(GRAPH.replace(old, new))
        cli("run graph.txt --policy spt").refused(words)


def test_the_assembly_files_keep_every_arc(shared):
    paths = sorted((shared / "assembly").glob("*.txt"))
    assert paths
    for path in paths:
        header, *rows = (line.split() for line in path.read_text().splitlines() if line.strip() and line[0] != "#")
        shop = simsched.load(path)
        labels = [job.operations[step].step for job, step in shop.steps]
        arcs = {(labels[n - 1], labels[n]) for n, (_, step) in enumerate(shop.steps) if step}
        arcs |= {(labels[before], labels[n]) for n, others in shop.predecessors.items() for before in others}
        assert (len(labels), arcs) == (int(header[0]), {tuple(row[:2]) for row in rows[: int(header[1])]})
