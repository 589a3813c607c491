"""`simsched paper`, at sizes far too small to mean anything."""

import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import simsched
from simsched.api import replicating
from simsched.api.experiments import covas, labor_floor, missile_defence, sensitivity, synthetic, timing
from simsched.api.experiments.catalogue import EXPERIMENTS

TINY = {
    "formulations": synthetic.Design(counts=(1, 2), repeats=1, tests=1, largest=3),
    "tuning": synthetic.Design(counts=(5, 15), repeats=1, tests=1),
    "default-learner": synthetic.Design(counts=(1, 2), repeats=2, tests=1),
    "asmd": missile_defence.Design(levels=2),
    "labor": labor_floor.Design(shown=1, advised=1, days=1),
    "covas": covas.Design(levels=2, limit=60, shown=2),
    "transfer": covas.Design(levels=1, limit=60),
    "sensitivity": sensitivity.Design(tasks=6, problems=2, replicates=1, limit=60),
}


@pytest.fixture
def tiny(monkeypatch):
    for name, design in TINY.items():
        monkeypatch.setitem(EXPERIMENTS, name, EXPERIMENTS[name]._replace(default=design))


def test_a_stopped_run_goes_on_and_the_page_names_its_misses_and_its_stand_ins(cli, tiny, monkeypatch):
    monkeypatch.setattr(replicating, "save", lambda axes, path: Path(path).touch())  # The page draws them already.
    command = "paper --out p --only covas --jobs 1 --json"
    first = cli(command)
    assert "COVAS against the cold solver: 2 trials" in first.err
    figures = first.json["figures"]
    assert (figures[0]["paper"], figures[0]["reached"]) == (6.7, figures[0]["ours"] >= 6.7)
    page = Path("p/report.html").read_text(encoding="utf-8")
    assert [f"<li>{one['name']}" in page for one in figures] == [not one["reached"] for one in figures]
    assert "mock players" in page and Path("p/covas-times.png").exists()
    assert f"|6.7|{figures[0]['ours']:.1f}|" in Path("p/figures.md").read_text(encoding="utf-8")
    # No two timings are equal, so a line that is unchanged was not run again.
    *kept, lost = Path("p/trials.jsonl").read_text().splitlines(keepends=True)
    Path("p/trials.jsonl").write_text("".join(kept) + lost[:40])
    cli(command)
    *again, redone = Path("p/trials.jsonl").read_text().splitlines(keepends=True)
    assert again == kept and redone[:40] == lost[:40] and redone != lost
    cli("paper --out p --only cova").refused("'covas'")


@pytest.mark.slow
@pytest.mark.parametrize("name", TINY)
def test_each_experiment_gives_figures_and_the_same_again_from_its_file(tmp_path, tiny, name):
    figures = simsched.paper(tmp_path, only=name, jobs=1).figures
    assert figures and all(math.isfinite(one.ours) for one in figures)
    assert simsched.paper(tmp_path, only=name, jobs=1).figures == figures


def test_the_stopwatch_ends_at_the_optimum_and_counts_the_seed():
    (problem,) = simsched.generate("vrptw", tasks=5)
    seed = simsched.run(problem, "edd")
    cold, seeded = (timing.solved(problem, start, 60) for start in (None, seed.schedule))
    assert cold.proved and seeded.proved
    assert seeded.trace[0][1] == seed.objective > seeded.trace[-1][1] == cold.trace[-1][1]


@pytest.mark.parametrize(("error", "agents", "starts"), [("swap", 2, 0), ("steal", 1, 0), ("sequence", 0, 2)])
def test_each_kind_of_error_changes_what_the_paper_says(error, agents, starts):
    plan = simsched.run("vrptw", "expert").schedule
    pairs = list(zip(plan, sensitivity.spoiled(plan, error, np.random.default_rng(1))))
    assert (sum(a.agent != b.agent for a, b in pairs), sum(a.start != b.start for a, b in pairs)) == (agents, starts)


@pytest.mark.parametrize(
    ("ratios", "ours", "reached"), [((0.5, 2.0), 1.5, False), ((0.5, 0.6), 2.0, True), ((1.1, 1.2), 1.0, False)]
)
def test_the_break_even_point_is_where_seeding_stops_saving_time(ratios, ours, reached):
    figure = sensitivity._break_even("travel", "swap", pd.DataFrame({"quality": [1.0, 2.0], "ratio": ratios}))
    assert (figure.ours, figure.reached) == (pytest.approx(ours), reached)
