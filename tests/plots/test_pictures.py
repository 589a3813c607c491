from itertools import combinations
from xml.etree import ElementTree

import pytest
from hypothesis import given
from hypothesis import strategies as st

import simsched
from simsched.core.schedule import Entry
from simsched.data.handouts import chart_of
from simsched.plots.gantt import draw_gantts
from simsched.plots.lanes import lay_out
from simsched.plots.style import distinct_labels


def texts(path):
    return {element.text for element in ElementTree.parse(path).iter() if element.tag.endswith("text")}


@given(st.lists(st.tuples(st.integers(0, 20), st.integers(1, 8)), min_size=1, max_size=15))
def test_parallel_work_gets_just_enough_lanes(spans):
    layout = lay_out(tuple(Entry("t", "", "a", "", start, start + length) for start, length in spans), "agent")
    assert all(min(a.end, b.end) <= max(a.start, b.start) for (a, i), (b, j) in combinations(layout.bars, 2) if i == j)
    assert layout.lane_count == max(sum(s <= time < s + n for s, n in spans) for time in range(30))


def test_names_stay_text(tmp_path):
    names = ["$a_b$ or $", "<script>", "=1+1", "_hidden"]
    schedule = [Entry(name, "", name, "", 0, 10) for name in names]
    simsched.save(simsched.gantt(schedule), tmp_path / "g.svg")
    assert set(names) <= texts(tmp_path / "g.svg")


def test_the_legend_names_what_is_drawn(cli):
    cli("run vrptw --policy random --seed 3 --out s.csv --draw map=m.svg")
    cli("run jobshop --policy edd --set setup=9 --set uptime=90 --set repair=9 --set due_factor=1 --out shop.csv")
    cli("gantt s.csv --out a.svg")
    cli("gantt shop.csv --out b.svg")
    assert {"travel", "waiting", "missed deadline", "resource R0", "T7"} <= texts("a.svg")
    assert {"setup", "breakdown", "missed deadline", "job 9"} <= texts("b.svg")
    assert {"A1", "T19"} <= texts("m.svg")


@pytest.mark.parametrize(("kind", "mark"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")])
def test_two_policies_share_an_axis_and_give_the_same_bytes_twice(tmp_path, kind, mark):
    episodes = [simsched.run("vrptw", policy) for policy in ("edd", "nearest")]
    for name in "ab":
        ax = simsched.gantt(*episodes)
        simsched.save(ax, tmp_path / f"{name}.{kind}")
    assert ax.get_xlim() == ax.figure.axes[1].get_xlim()
    assert (tmp_path / f"a.{kind}").read_bytes() == (tmp_path / f"b.{kind}").read_bytes()
    assert (tmp_path / f"a.{kind}").read_bytes().startswith(mark)


def drawn_texts(ax):
    ax.figure.draw_without_rendering()
    return [text for text in ax.texts if text.get_text()]


@given(
    st.sets(st.text("ab ", max_size=40), max_size=6), st.sampled_from(["", "CNC Machining Centre, north hall, bay "])
)
def test_shortened_labels_stay_distinct(ends, start):
    labels = distinct_labels([f"{start}{end} (five axes, pallet changer)" for end in ends])
    assert len(set(labels.values())) == len(ends)


def test_labels_keep_the_part_in_which_names_differ():
    names = [f"CNC Machining Centre {number} - Haas VF-2 Vertical Mill" for number in (1, 2)]
    assert [label[:13] for label in distinct_labels(names).values()] == ["CNC Machi…1 -", "CNC Machi…2 -"]


@pytest.mark.parametrize("charts", [1, 2])
def test_a_legend_of_long_names_stays_in_the_picture_and_labels_do_not_overprint(charts):
    orders = [f"Order 2026-{number:04} Harbour Marine Engineering" for number in range(10)]
    schedule = [Entry(f"T{n}", order, "Saw", "", 50 + n / 5, 50.2 + n / 5, 40) for n, order in enumerate(orders)]
    schedule += [Entry("WWWWWWWW", orders[0], "Lathe", "", start, start + 5) for start in range(0, 100, 5)]
    ax = simsched.gantt(*[schedule] * charts)
    boxes = [text.get_window_extent() for text in drawn_texts(ax)]
    assert boxes and not any(a.overlaps(b) for a, b in combinations(boxes, 2))
    (legend,) = ax.figure.legends
    assert all(ax.figure.bbox.contains(*corner) for corner in legend.get_window_extent().corners())
    assert len({text.get_text() for text in legend.get_texts()}) == 12


@pytest.mark.filterwarnings("ignore::simsched.SimschedWarning")
def test_the_axis_of_a_day_of_stops_is_by_the_clock(tmp_path):
    ax = simsched.run(*simsched.example("stops", tmp_path), "nearest").plot()
    assert {"09:00", "12:00"} <= {label.get_text() for label in ax.get_xticklabels()}
    assert ax.get_ylabel() == "vehicle"


def test_a_labor_floor_is_drawn_by_room_unless_rows_are_asked_for():
    episode = simsched.run("labor", "expert", settings={"days": 1, "warm_up_days": 0.5})
    usual, by_agent = simsched.gantt(episode), simsched.gantt(episode, by="agent")
    assert [label.get_text() for label in usual.get_yticklabels()][:2] == ["waiting room", "triage 1"]
    assert "00:00\nday 2" in [label.get_text() for label in usual.get_xticklabels()]
    assert "day nurse 1" in [label.get_text() for label in by_agent.get_yticklabels()]


def test_marked_tasks_and_the_present_are_drawn_where_they_are():
    schedule = (Entry("a", "", "M", "", 0, 4), Entry("b", "", "M", "", 4, 9))
    (ax,) = draw_gantts([chart_of("", schedule, None, marked={"b": "moved"}, now=3)])
    assert [text.get_text() for text in ax.figure.legends[0].get_texts()] == ["now", "moved"]
    assert [line.get_xdata()[0] for line in ax.lines] == [3]
    assert [set(path.vertices[:, 0]) for path in ax.collections[-1].get_paths()] == [{4, 9}]
