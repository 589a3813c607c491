import re
import shlex
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas
import pytest
from scipy.stats import wasserstein_distance

import simsched
from benchmarks.plant import PLANTS, mean_flow_time, simulate
from simsched.logs.features import LogFeatures
from simsched.logs.loading import read_log
from simsched.studies.log.validation import validation
from simsched.studies.log.words import phrase
from simsched.web.study.page import write_page
from simsched.web.study.rule_words import instructions
from tests.web.serving import fits

SCRIPT, FORMULA = "<script>alert(1)</script>", "=1+1"
PLANT = replace(PLANTS["days"], cases=200)


@pytest.fixture(scope="module")
def studied(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    log = simulate(PLANT).rename(columns={"pieces": SCRIPT}).replace({"Cut 1": FORMULA, "Paint 1": f"</td>{SCRIPT}"})
    log.to_csv(folder / "my log.csv", index=False)
    return simsched.study(folder / "my log.csv", folder / "out")


def test_the_figures_are_those_of_the_works(studied):
    found = studied.to_dict()
    means = {row["policy"]: row["mean"] for row in found["summary"]}
    assert means["recorded"] == pytest.approx(mean_flow_time(simulate(PLANT)))
    assert means["fifo"] == pytest.approx(mean_flow_time(simulate(PLANT, rule="fifo")), 0.02)
    assert means["one more at Weld"] == pytest.approx(mean_flow_time(simulate(replace(PLANT, helped="Weld"))), 0.03)
    assert found["evaluation"]["top1"] > 0.95 and found["pairs"] and found["validation"]["cases"] == 60
    assert found["validation"]["apprentice"]["distance"] < found["validation"]["fifo"]["distance"]
    assert studied.model.training.decisions + found["evaluation"]["decisions"] == studied.decisions
    assert len(simsched.load_demonstrations(studied.files[2])) == studied.decisions
    waited = sum(row["busy"] + row["closed"] + row["unexplained"] for row in found["waiting"])
    assert waited / PLANT.cases == pytest.approx(studied.recorded["mean_wait"])


def test_the_distance_is_wassersteins():
    one, other = np.random.default_rng(0).exponential([[1], [2]], (2, 200))
    match = validation(0, one, {"fifo": other}).matches["fifo"]
    assert match.distance == pytest.approx(wasserstein_distance(one, other))
    assert match.error_interval[0] < other.mean() - one.mean() < match.error_interval[1]


def test_the_page_says_it_in_order_and_names_stay_text(studied, page):
    page.goto(studied.files[0].as_uri())
    assert page.locator("section").evaluate_all("all => all.map(one => one.id)") == [
        *("read", "waiting", "picking", "trust", "what-if")
    ]
    assert page.locator("script").count() == 0 and SCRIPT in page.inner_text("#picking")
    assert f"</td>{SCRIPT}" in page.inner_text("#staff") and "Mon-Fri 08:00–16:00" in page.inner_text("#staff")
    shown = page.locator("#changes tbody td:nth-child(2)").all_text_contents()
    assert [float(cell.split()[0]) for cell in shown] == [round(one.mean_flow_time, 1) for one in studied.what_ifs]
    assert page.locator("#trust polyline").count() == 4
    page.locator("#what-if summary").first.click()
    assert "cases with rush" in page.locator("#what-if details").first.inner_text()
    page.set_viewport_size({"width": 380, "height": 700})
    assert fits(page)
    # The tables beside the page, handed back as they are, change nothing.
    words = shlex.split(page.inner_text("#command"))
    assert words[:2] == ["simsched", "study"] and words.count("--with") == 3
    with simsched.reading(side_tables=words[6::2]):
        assert simsched.load(words[2]).resources == studied.log.resources
    assert FORMULA not in pandas.read_csv(studied.files[3]).resource.tolist()


def test_a_gain_within_the_error_is_called_so(studied, page, tmp_path):
    doubtful = replace(studied, error=1000.0, what_ifs=[replace(one, within_error=True) for one in studied.what_ifs])
    write_page(doubtful, tmp_path / "page.html", "log.csv")
    page.goto((tmp_path / "page.html").as_uri())
    assert (
        "smaller than the simulation's error" in page.locator("#changes tr", has_text="One more at Weld").inner_text()
    )
    assert "None of the other rules" in page.inner_text("#verdict") and "One more" not in page.inner_text("#verdict")


def test_what_the_log_cannot_tell_is_shown_with_both_figures(studied, page, tmp_path):
    unknown = [replace(one, cannot_tell=True, within_error=True, change_if_queued=-7.0) for one in studied.what_ifs]
    write_page(replace(studied, what_ifs=unknown, idle_pools=("Weld",)), tmp_path / "page.html", "log.csv")
    page.goto((tmp_path / "page.html").as_uri())
    assert page.locator("#unknown tr", has_text="One more at Weld").inner_text().split()[-4:] == [
        "-7.0",
        "h",
        "cannot",
        "tell",
    ]
    assert page.locator("#changes").count() == 0 and "would have saved" not in page.inner_text("#verdict")


def test_the_rule_is_told_in_steps_and_no_feature_keeps_its_internal_name(studied):
    (rule,) = instructions(studied.model, studied.log)
    assert [step.text for step in rule.steps] == [
        "Take a case with rush first.",
        f"If that leaves a choice, take the case with the least {SCRIPT}.",
    ]
    rows = simulate(replace(PLANT, cases=20, rule="due")).assign(worker="w", kind=lambda rows: rows.index % 2 * 3)
    log = read_log(rows).log
    features = [*LogFeatures(log).table, *LogFeatures(log).context]
    said = [text for name in features for text in phrase(log, name)[:3]]
    assert len(features) > 30 and not [text for text in said if re.search("_|favoured|since (worker's )?same", text)]


def test_what_cannot_be_studied_is_refused(cli):
    Path("log.csv").write_text("case,resource,arrival,start,end\na,m,0,0,1\nb,m,0,1,2\nc,m,0,2,3\n")
    cli("study log.csv --out out").refused("log.csv", "Give a longer log")
    cli("study log.csv --out log.csv").refused("is a file")
