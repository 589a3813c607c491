"""One shop, written in many spellings, units and layouts, always gives the figures that were worked out for it."""

import csv
import gzip
import io
import tempfile
from datetime import date, datetime, time, timedelta
from pathlib import Path

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import simsched

MONDAY = datetime(2025, 3, 17, 8)
FRIDAY = date(2025, 3, 14)
# Lengths of time are in minutes.
COLUMNS = ("job", "step", "machine", "duration", "setup", "lag", "operator", "after", "release", "due", "weight")
ROWS = [
    ("Axle", 10, ["Saw"], 90, 30, 45, "Setter", "", MONDAY, MONDAY.date(), 2),
    ("Axle", 20, ["Mill", "Drill"], 420, None, None, "", "", MONDAY, MONDAY.date(), 2),
    ("Axle", 30, [], 120, None, None, "", "", MONDAY, MONDAY.date(), 2),
    ("Base", 10, ["Press"], 75, None, None, "Setter", "Axle/10", MONDAY + timedelta(minutes=30), FRIDAY, 0.5),
]
# Axle is sawn from 08:30 to 10:00, cut from 10:45 to 16:00 and on Tuesday to 09:45, and has cooled at 11:45.
# Base is pressed from 10:00 to 11:15, and was due at the end of Friday.
RIGHT = {"end": datetime(2025, 3, 18, 11, 45), "weighted hours late": 2 * 11.75 + 0.5 * 59.25}
HEADINGS = {
    "job": ["job", "Order No", "WORK_ORDER"],
    "step": ["step", "Op No.", "Sequence"],
    "machine": ["machine", "Work Centre", "Machines"],
    "duration": ["duration", "Processing Time", "Run time"],
    "setup": ["setup", "Setup Time"],
    "lag": ["lag", "Lag"],
    "operator": ["operator", "Worker"],
    "after": ["after", "Predecessors", "Depends on"],
    "release": ["release", "Release Date", "Earliest start"],
    "due": ["due", "Due Date", "Deadline"],
    "weight": ["weight", "Job weight"],
}
MINUTES_IN = {"s": 1 / 60, "min": 1, "h": 60, "hours": 60}


def written(pick, typed, mark):
    """The table's rows, by whatever `pick` chooses from each list of ways."""

    def number(value):
        return value if typed else f"{value:g}".replace(".", mark)

    def length(minutes, unit):
        ways = [number(minutes / MINUTES_IN[unit]), f"{minutes // 60}:{minutes % 60:02}", f"{minutes} min"]
        return pick(ways + [timedelta(minutes=minutes)] * typed)

    def moment(value):
        whole = not isinstance(value, datetime)
        if dates == "serial":
            days = (datetime.combine(value, time()) if whole else value) - datetime(1899, 12, 30)
            return days / timedelta(days=1) if typed else repr(days / timedelta(days=1)).replace(".", mark)
        return value if dates == "typed" else value.strftime(dates + " %H:%M" * (not whole))

    def name(text):
        return pick([text, text, text.upper(), f" {text} "])

    units = {column: pick(list(MINUTES_IN)) for column in ("duration", "setup", "lag")}
    dates = pick(["%Y-%m-%d", "%d.%m.%Y", "%m/%d/%Y", "%d %b %Y", "serial", *["typed"] * typed])
    if dates == "serial" and units["duration"] == "s":  # 45733 could then be a time of day, and is read so, with a note
        dates = "%Y/%m/%d"
    step_as, a_row_each, once = pick(["{}", "OP{}", "0{}"]), pick([False, True]), pick([False, True])
    header = [pick(HEADINGS[c]) + (pick([" ({})", " [{}]"]).format(units[c]) if c in units else "") for c in COLUMNS]
    rows = []
    for job, step, machines, *lengths, operator, after, release, due, weight in ROWS:
        for some in [[machine] for machine in machines] if a_row_each and machines else [machines]:
            cells = [name(job), step_as.format(step), pick([";", ", ", "; "]).join(map(name, some)) or pick(["", "-"])]
            cells += [length(minutes, units[column]) if minutes else "" for minutes, column in zip(lengths, units)]
            cells += [name(operator), after.replace("10", step_as.format(10))]
            rows.append(cells + ([""] * 3 if once and step > 10 else [moment(release), moment(due), number(weight)]))
    rows = rows[:: pick([1, -1])] + [[""] * len(header)] * pick([0, 2])
    turn = pick(range(len(header)))
    return [["Week 12"]] * pick([0, 1]) + [row[turn:] + row[:turn] for row in (header, *rows)]


def shifts(pick, typed):
    days = pick(["Mon-Fri", "monday to friday", "Mo–Fr", "weekdays", "Mon, Tue, Wed, Thu, Fri", "1-5"])
    hours = pick([("08:00", "16:00"), ("8 am", "4 pm"), ("8", "16"), *[(time(8), time(16))] * typed])
    names = pick([["all"], ["Saw; Mill; Drill; Press"], ["saw", "MILL", "Drill", "Press", "Setter"]])
    header = pick([["resource", "days", "from", "to"], ["Machine", "Weekdays", "Start", "End"]])
    return [header, *([name, days, *hours] for name in names)]


def as_csv(rows, separator):
    text = io.StringIO()
    csv.writer(text, delimiter=separator).writerows(rows)
    return text.getvalue()


@pytest.mark.filterwarnings("ignore::simsched.SimschedWarning")
@settings(max_examples=50)
@given(random=st.randoms(use_true_random=True))
def test_one_shop_in_many_spellings_units_and_layouts(random):
    pick = random.choice
    separator = pick([",", ";", "\t", None])
    tables = written(pick, not separator, "," if separator == ";" else "."), shifts(pick, not separator)
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, name) for name in (("shop.csv", "hours.csv") if separator else ("shop.xlsx",))]
        if separator:
            for path, rows in zip(paths, tables):
                path.write_bytes(
                    pick([bytes, gzip.compress])(as_csv(rows, separator).encode(pick(["utf-8", "utf-16"])))
                )
        else:
            book = openpyxl.Workbook()
            for rows in tables[:: pick([1, -1])]:
                sheet = book.create_sheet()
                for row in rows:
                    sheet.append([None if cell == "" else cell for cell in row])
            book.save(paths[0])
        with simsched.reading(side_tables=paths[1:]):
            episode = simsched.run(paths[0], "fifo", objective="weighted_tardiness")
    hours = episode.objective * {"seconds": 1 / 3600, "minutes": 1 / 60, "hours": 1}[episode.problem.time_unit]
    assert episode.verdict.valid
    assert {"end": episode.to_frame().end_date.max(), "weighted hours late": round(hours, 6)} == RIGHT
