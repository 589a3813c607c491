from itertools import combinations
from xml.etree import ElementTree

import pytest
from hypothesis import given
from hypothesis import strategies as st

import simsched
from simsched.core.schedule import Entry
from simsched.plots.lanes import lay_out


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
