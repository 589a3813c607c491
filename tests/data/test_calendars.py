from datetime import UTC, datetime

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import simsched
from simsched.core.calendar import Calendar
from simsched.core.clock import Clock
from simsched.data import calendars
from simsched.data.workbooks import write_workbook
from simsched.tables.files.side_tables import side_tables
from simsched.tables.times.weekdays import days_text, parse_days

CLOCK = Clock(datetime(2025, 3, 5, 9, 30, tzinfo=UTC).timestamp(), 3600)
SPANS = st.lists(st.tuples(st.integers(-400, 400), st.integers(1, 130)), min_size=1, max_size=4).map(
    lambda pairs: tuple((start / 2, (start + length) / 2) for start, length in pairs)
)


@pytest.mark.filterwarnings("ignore::simsched.SimschedWarning")
@settings(max_examples=12)
@given(shifts=SPANS, closures=SPANS, overtime=SPANS, as_workbook=st.booleans())
def test_what_is_written_is_read_back(tmp_path_factory, shifts, closures, overtime, as_workbook):
    calendar, folder = Calendar(168, shifts, closures, overtime), tmp_path_factory.getbasetemp()
    tables = calendars.calendar_tables({"=Desk, 1": calendar}, CLOCK)
    tables["capacities"] = calendars.capacity_table({"=Desk, 1": 3})
    paths = [folder / "sides.xlsx"] if as_workbook else [folder / f"{name}.csv" for name in tables]
    for path, rows in zip(paths, tables.values()):
        write_workbook(path, tables) if as_workbook else calendars.save_side_table(rows, path)
    with simsched.reading(side_tables=paths):
        sides = side_tables([*calendars.KINDS, calendars.OVERTIME])
    (again,) = calendars.read_calendars(sides, ["=Desk, 1"], CLOCK).values()
    assert list(again.windows(-300, 300)) == list(calendar.windows(-300, 300))
    assert calendars.read_capacities(sides, ["=Desk, 1"]) == {"=Desk, 1": 3}


@pytest.mark.parametrize(
    ("text", "days"),
    [
        *((text, "Mon-Fri") for text in ("M-F", "Mon. - Fri.", "Mo–Fr", "lundi-vendredi", "Monday through Friday")),
        ("Sun-Thu", "Mon-Thu; Sun"),
        ("Tues & Thurs", "Tue; Thu"),
        ("Di, Do", "Tue; Thu"),
        ("Mon-Wed, weekend", "Mon-Wed; Sat-Sun"),
        ("Every day", "Mon-Sun"),
        *((text, None) for text in ("", "T", "S", "0-4", "Mon-", "2025-03-08", "Mon-Fri except Wed")),
    ],
)
def test_days_of_the_week(text, days):
    found = parse_days(text)
    assert (found and days_text(found)) == days
