"""The report as its reader meets it: opened from disk, on a phone, and in print."""

import io
import re
import unicodedata
from datetime import datetime
from pathlib import Path
from zoneinfo import ZoneInfo

import pypdf
import pytest

import simsched
from simsched.data.handouts import terms_of
from simsched.domains.jobshop import Job, Operation, Shop
from tests.release.pins import STORED_2, copy_stored
from tests.web.serving import fits

pytestmark = pytest.mark.filterwarnings("ignore::simsched.SimschedWarning")

SMALL = {"jobs": 4, "machines": 3}
# Every word of the page that is split between two lines, other than after punctuation.
BROKEN_WORDS = """() => {
  const walker = document.createTreeWalker(document.querySelector("main"), NodeFilter.SHOW_TEXT), broken = [];
  for (let node; (node = walker.nextNode()); ) {
    for (const word of node.data.matchAll(/[A-Za-z]+/g)) {
      const range = new Range();
      range.setStart(node, word.index);
      range.setEnd(node, word.index + word[0].length);
      if (range.getClientRects().length > 1 && !node.parentNode.closest("pre")) broken.push(word[0]);
    }
  }
  return broken;
}"""


def opened(page, folder, *arguments, **more):
    result = simsched.compare(*arguments, report=folder / "r.html", **more)
    page.goto((folder / "r.html").as_uri())
    return result


def ticks(page):
    return page.locator(".gantt svg[role=img]").first.locator(".tick").all_text_contents()


@pytest.mark.parametrize("length", [pytest.param(37, marks=pytest.mark.slow), 85])
def test_long_names_lose_nothing_in_print_or_on_a_phone(length, page, tmp_path):
    stem = "models/night_shift/apprentice_trained_on_spring_orders_without_rush_jobs_version"
    policies = {f"{stem[: length - 10]}_{rule:_>4}.json": rule for rule in ("spt", "lpt", "mwkr", "fifo")}
    result = opened(page, tmp_path, "jobshop", policies, episodes=6, settings=SMALL)
    sheets = pypdf.PdfReader(io.BytesIO(page.pdf(format="A4"))).pages
    printed = re.sub(r"\s", "", unicodedata.normalize("NFKC", "".join(sheet.extract_text() for sheet in sheets)))
    cells = [cell for table in result.tables() for row in table[1:] for cell in row]
    assert len(cells) > 50 and [cell for cell in cells if cell.replace(" ", "") not in printed] == []
    assert printed.count(":makespan") == 3 * len(policies)  # the folded charts too
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 718, "height": 900})  # A4, less its margins
    assert page.evaluate("[...document.querySelectorAll('td')].every(td => td.getBoundingClientRect().right <= 718)")
    page.emulate_media(media="screen")
    page.set_viewport_size({"width": 380, "height": 800})
    page.wait_for_selector(".gantt svg[width^='3']")
    assert fits(page) and page.evaluate(BROKEN_WORDS) == []


def test_a_workbook_has_late_orders_units_and_the_planners_own_plan(page, tmp_path):
    opened(page, tmp_path, STORED_2 / "workbook.xlsx", ["edd", "spt"], objective="weighted_tardiness")
    text = page.inner_text("main")
    assert "weighted tardiness of 158.5 h and 7 late jobs" in text and "weighted tardiness (h)" in text
    assert "differs by -16.00 h" in text
    assert page.locator("#late tbody tr").first.locator("td").all_text_contents() == [
        *("W112", "Wed 2026-03-04", "Thu 2026-03-05 07:30", "7 h 30 min")
    ]
    assert page.locator(".gantt rect.late").first.evaluate("bar => bar.tip()").endswith("Wed 2026-03-04 (late job)")
    assert not re.search(r"[a-z]_[a-z]|95%|in 100", text)  # no internal name, and no word of intervals that it lacks


def test_days_keep_their_names_when_the_clocks_go_back(page, tmp_path):
    job = Job("A", (Operation({"M": 8 * 24}),), due=5 * 24 + 1)
    zero = datetime(2025, 10, 23, tzinfo=ZoneInfo("Europe/Berlin"))
    shop = Shop(machines=("M",), jobs=(job,), time_unit="hours", time_zero=zero, time_zone="Europe/Berlin")
    opened(page, tmp_path, shop, ["fifo"])
    assert [tick[:6] for tick in ticks(page)[2:7]] == ["Sat 25", "Sun 26", "Mon 27", "Tue 28", "Wed 29"]
    say = terms_of(shop)
    assert say.deadline(job.due) == "Mon 2025-10-27"
    tip = page.locator(".gantt rect.late").first.evaluate("bar => bar.tip()")
    assert f"{say.time(0)} to {say.time(8 * 24)}\nits due date: {say.deadline(job.due)} " in tip


def test_stops_are_drawn_by_the_clock(page, tmp_path):
    opened(page, tmp_path, STORED_2 / "stops.xlsx", ["nearest"])
    assert {"09:00", "12:00"} <= set(ticks(page))


def test_long_names_of_machines_stay_apart(page, tmp_path):
    names = tuple(f"CNC Machining Centre {number} - Haas VF-2 Vertical Mill" for number in (1, 2))
    page.set_viewport_size({"width": 380, "height": 800})
    opened(page, tmp_path, Shop(machines=names, jobs=(Job("A", tuple(Operation({m: 5}) for m in names)),)), ["fifo"])
    assert len(set(page.locator(".gantt text[text-anchor=end]").all_text_contents())) == 2


def test_a_simpy_model_shows_its_waits_and_queues(page, tmp_path):
    copy_stored(tmp_path)
    model = f"{tmp_path}/ward.py:ward"
    opened(page, tmp_path, model, ["fifo"], episodes=1)
    episode = simsched.run(model, "fifo")
    assert page.locator(".gantt svg[role=img] .waiting").count() == (episode.requests.wait > 0).sum() > 0
    longest = [f"0 to {episode.metrics[f'{queue}.max_queue_length']:g}" for queue in ("doctor", "lab")]
    assert page.locator(".gantt .faint").all_text_contents() == longest


def test_ties_have_no_best_and_no_worst_episode(tmp_path):
    simsched.compare("jobshop", {"a": "spt", "b": "spt"}, episodes=4, settings=SMALL, report=tmp_path / "r.html")
    page = Path(tmp_path / "r.html").read_text(encoding="utf-8")
    assert "The first episode" in page and not re.search("The (best|worst) for", page)
