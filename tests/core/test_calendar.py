from itertools import pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from simsched import SimschedError
from simsched.core.calendar import Calendar, finish, tabulated

PERIOD = 12
spans = st.tuples(st.integers(-20, 40), st.integers(1, 9)).map(lambda pair: (pair[0], sum(pair)))
plans = st.tuples(*[st.lists(spans, max_size=3)] * 3)


def calendar_of(plan, unit=1.0):
    shifts, closures, overtime = (tuple((start * unit, end * unit) for start, end in part) for part in plan)
    return Calendar(PERIOD * unit if shifts else 0, shifts, closures, overtime)


def is_open(plan, hour):
    shifts, closures, overtime = plan
    in_shift = not shifts or any((hour - start) % PERIOD < end - start for start, end in shifts)
    return (in_shift or any(start <= hour < end for start, end in overtime)) and not any(
        start <= hour < end for start, end in closures
    )


@settings(max_examples=150)
@given(plans, st.integers(-30, 50), st.integers(1, 15), st.sampled_from([1.0, 1 / 3, 0.1, 3600.0]))
def test_the_arithmetic_agrees_with_counting_hours(plan, start, work, unit):
    calendar = calendar_of(plan, unit)
    hours = [hour for hour in range(start, start + 400) if is_open(plan, hour)][:work]
    begin, end = start * unit, (hours[-1] + 1) * unit
    assert calendar.is_open(begin) == is_open(plan, start)
    assert calendar.next_open(begin) == pytest.approx(hours[0] * unit)
    assert calendar.finish(begin, work * unit) == pytest.approx(end)
    assert calendar.latest_start(end, work * unit) == pytest.approx(hours[0] * unit)
    assert calendar.open_between(begin, end) == pytest.approx(work * unit)
    windows = [range(round(a / unit), round(b / unit)) for a, b in calendar.windows(begin, end)]
    assert all(one.stop < next_one.start for one, next_one in pairwise(windows))
    assert [hour for window in windows for hour in window] == hours
    assert sum(b - a for a, b in calendar.closed(begin, end)) == pytest.approx(end - begin - work * unit, abs=1e-9)
    table, places = tabulated([Calendar(closures=((0, 1),)), calendar])
    assert finish(table, places[1], begin, work * unit) == pytest.approx(end)


@given(plans, plans)
def test_a_shared_calendar_is_open_when_both_are(one, other):
    shared = calendar_of(one).shared_with(calendar_of(other))
    for hour in range(-25, 65) if shared else range(100, 100 + PERIOD):  # overtime alone makes no calendar
        assert (shared is not None and shared.is_open(hour)) == (is_open(one, hour) and is_open(other, hour))


@pytest.mark.parametrize(
    ("fields", "words"),
    [((24, ((8, 8),)), "never open"), ((0, ((8, 16),)), "no period"), ((0, (), ((5, 3),)), "end of the closure")],
)
def test_a_faulty_calendar_is_refused(fields, words):
    with pytest.raises(SimschedError, match=words):
        Calendar(*fields)
