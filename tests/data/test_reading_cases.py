"""Small files as people keep them, each with its right value or the message that it needs."""

import json
import warnings
from pathlib import Path

import pytest

import simsched

CASES = Path(__file__).parents[1] / "cases" / "reading"


def loaded(name, *sides, **options):
    """The problem, and the notes on how it was read."""
    reading = simsched.reading(side_tables=[CASES / side for side in sides], **options)
    with warnings.catch_warnings(record=True, action="always") as notes, reading:
        problem = simsched.load(CASES / name)
    return problem, " ".join(str(note.message) for note in notes)


@pytest.mark.parametrize(
    ("files", "metric", "value"),
    [
        ("german-headings.csv", "makespan", 6),
        ("taken-for-stops.csv", "makespan", 6),
        ("per-piece.csv", "makespan", 6),
        ("machines-with-bars.csv", "makespan", 4),
        ("component-rows.csv", "makespan", 3),
        ("heading-with-line-break.csv", "makespan", 3),
        ("merged-due.xlsx", "total_tardiness", 12),
        ("merged-machine.xlsx", "makespan", 12),
        ("holiday-orders.csv holiday-shifts.csv holidays.csv", "makespan", 9 * 24 + 8),  # 1 July 09:00 to 10 July 17:00
        ("long-day.csv shifts.csv overtime.csv", "makespan", 14),
        ("long-day.csv shifts.csv", "makespan", 26),
    ],
)
def test_a_shop(files, metric, value):
    episode = simsched.run(loaded(*files.split())[0], "spt")
    assert (episode.metrics[metric], list(episode.violations), list(episode.unfinished)) == (value, [], [])


@pytest.mark.parametrize(
    ("files", "stops", "distance"),
    [
        ("stops-without-depot.csv vans-with-start.csv", 3, 14),
        ("stops-without-depot.csv depots.csv", 3, 14),
        ("repeated-customer.csv", 2, 10),
        ("ends-elsewhere.csv ends-elsewhere-vans.csv", 2, 10),
        ("two-windows.csv", 1, 20),
    ],
)
def test_stops(files, stops, distance):
    episode = simsched.run(loaded(*files.split())[0], "nearest")
    assert (len(episode.schedule), episode.objective, list(episode.violations)) == (stops, distance, [])


def test_a_stop_with_two_windows_is_served_in_the_second():
    (visit,) = simsched.run(loaded("two-windows.csv")[0], "nearest").schedule
    assert visit.start == 14 * 60


@pytest.mark.parametrize("files", [("routings.csv", "orders.csv"), ("orders.csv", "routings.csv")])
def test_each_order_gets_the_steps_of_its_product(files):
    shop, notes = loaded(*files)
    steps = {job.name: [operation.machines for operation in job.operations] for job in shop.jobs}
    assert steps == {"W1": [{"Saw": 20}, {"Drill": 10}], "W2": [{"Saw": 10}, {"Drill": 5}], "W3": [{"Saw": 12}]}
    assert shop.time_unit == "minutes" and "by product" in notes


def test_finished_work_stays_where_it_really_ran():
    shop, _ = loaded("planned-and-actual.csv", time_zero="2026-03-02 08:00")
    (done,), (open_one,) = (job.operations for job in shop.jobs)
    assert (done.status, done.start, done.machines, open_one.status, open_one.start) == (
        "done",
        10,
        {"Saw": 60},
        "",
        90,
    )


def test_each_machine_has_the_value_of_its_own_row():
    frame = simsched.record(loaded("column-by-alternative.csv")[0], "spt").to_frame()
    first = frame[frame.decision == frame.decision.iloc[0]]
    shop = loaded("column-by-alternative.csv")[0]
    assert [job.operations[0].attributes["preferred"] for job in shop.jobs] == [{"M1": 1, "M2": 0}, {"M1": 0, "M2": 1}]
    assert set(first.preferred) == {0, 1}


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("taken-for-benchmark.csv", "operations, but the table has no column machine, duration.*'Can_run_on'"),
        ("formulas-without-values.xlsx", "cell D3 has a formula but no stored value"),
        ("error-cells.xlsx", "cell B3 holds the error #N/A"),
        ("stops-without-depot.csv", "'Elm', has a demand.*--depot X,Y"),
        ("orders.csv", "no column machine, duration.*--with"),
        ("holidays.csv", "side table of holidays"),
    ],
)
def test_a_refusal_names_the_true_cause(name, words):
    with pytest.raises(simsched.SimschedError, match=words):
        loaded(name)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("hidden-row.xlsx", "hidden or filtered out are read like any other: row 4"),
        ("hidden-sheet.xlsx", "'old closures' is hidden"),
        ("component-rows.csv", "as line 3 does, are read as one operation"),
        ("repeated-customer.csv", "named by id"),
    ],
)
def test_an_assumption_gets_a_note(name, words):
    assert words in loaded(name)[1]


def test_a_hidden_sheet_can_be_left_out():
    assert (
        loaded("hidden-sheet.xlsx")[0].calendars and not loaded("hidden-sheet.xlsx", ignore="old closures")[0].calendars
    )


def test_a_log_with_unknown_headings_is_read_with_the_flags_in_its_refusal(cli):
    path = CASES / "theatre-log.csv"
    suggested = cli("inspect", path, "--json").json["suggested"]
    cli("run", path, "--policy recorded").refused("'Booked for'", "--column case=Visit", "--column resource=Theatre")
    outcome = cli("run", path, "--policy recorded --json", *map(Path, suggested))
    assert json.loads(outcome.out)["metrics"]["mean_flow_time"] == 75 / 60
