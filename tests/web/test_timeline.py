from datetime import UTC, datetime

import pytest

import simsched
from simsched.core.schedule import Entry
from simsched.web.timeline import drawn


@pytest.mark.filterwarnings("ignore::simsched.SimschedWarning")
def test_a_page_gets_a_shop_s_dates_closed_time_and_step_numbers(tmp_path):
    episode = simsched.check(*simsched.example("workbook", tmp_path))
    shown = drawn(episode.schedule, episode.problem, now=30)
    monday = datetime(2026, 3, 2, 7, tzinfo=UTC).timestamp()
    assert shown["calendar"]["clock"] == {"zero": monday, "unit": 3600, "zone": "UTC"}
    assert [12, 24] in shown["calendar"]["closed"]["Lathe #2"]  # from 19:00 to 07:00
    assert shown["bars"][0]["task"] == "W101/10" and max(bar["end"] for bar in shown["bars"]) == 30


def test_work_that_is_booked_for_later_is_not_shown_yet():
    schedule = Entry("now", "", "M", "", 0, 9), Entry("later", "", "M", "", 9, 12)
    assert [(bar["task"], bar["end"]) for bar in drawn(schedule, None, now=5)["bars"]] == [("now", 5)]
