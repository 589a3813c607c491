"""Sampled queues, and the limits on a log's size."""

from functools import partial
from pathlib import Path

import numpy as np
import pandas
import pytest

import simsched
from simsched.data.demonstrations import reader
from simsched.data.demonstrations.dataset import whole_queues
from simsched.logs import history, problem, queues, sampling
from simsched.logs.reading import xes
from simsched.logs.reading.events import load_log
from simsched.logs.resources import pools
from simsched.studies.log import study

pytestmark = pytest.mark.filterwarnings("ignore::simsched.SimschedWarning")


def backlog(count=300, queue=40):
    """One desk with a long queue, which takes the smaller cases sooner but not strictly so."""
    rng, arrival = np.random.default_rng(0), np.arange(count)
    size = rng.integers(1, 99, count)
    start = queue + np.argsort(np.argsort(arrival + queue * (size / 200 + rng.uniform(0, 0.2, count))))
    times = {"arrival": arrival, "start": start, "end": start + 1}
    return pandas.DataFrame({"case": arrival, "resource": "desk", "size": size} | times)


@pytest.fixture
def short_limit(monkeypatch):
    monkeypatch.setattr(sampling, "LONGEST_WHOLE", 8)


def test_a_sample_keeps_the_chosen_case_and_the_features_of_the_whole_queue(short_limit, cli):
    backlog().to_csv("log.csv", index=False)
    told = cli("record --log log.csv --out some.csv")
    cli("record --log log.csv --out all.csv --whole-queues")
    some, everything = pandas.read_csv("some.csv"), pandas.read_csv("all.csv")
    assert "Long queues are sampled" in told.out and "unlisted_candidates" not in everything
    assert len(some) < len(everything) / 3 and some.chosen.sum() == everything.chosen.sum() == 299
    assert len(some.drop(columns="unlisted_candidates").merge(everything)) == len(some)
    listed = some.groupby("decision").candidate.transform("size")
    assert (listed + some.unlisted_candidates == some.queue_length).all()
    assert set(listed[some.unlisted_candidates > 0]) == {8}
    assert simsched.load_demonstrations("some.csv").sampled.sum() == some[some.unlisted_candidates > 0].chosen.sum()


def test_agreement_is_that_on_whole_queues(short_limit):
    some, everything = (simsched.record(log=backlog(), whole_queues=whole) for whole in (False, True))
    model = simsched.train(some.where(np.arange(len(some)) < 60), "pointwise-logistic")
    with pytest.warns(simsched.SimschedWarning, match="are not scored"):
        estimate = simsched.evaluate(model, some)
    assert estimate.chance == pytest.approx((1 / everything.sizes).mean(), 0.1) and estimate.chance < 1 / 16
    assert whole_queues(some)[1].sum() == pytest.approx(len(everything))
    with pytest.raises(simsched.SimschedError, match="--whole-queues"):
        simsched.evaluate(model, some.where(some.sampled))


def test_the_file_stays_within_its_budget():
    log, sizes = simsched.load(Path(__file__).parents[1] / "cases" / "logs" / "plain.csv"), np.full(100_000, 2_000)
    listed = sampling.listed_sizes(log, sizes)
    assert 24 * listed.sum() < sampling.MOST_CELLS and (listed == sizes).sum() > 100 and listed.min() >= 5


def test_a_tally_from_a_sample_is_close_to_the_whole_one(monkeypatch):
    log = backlog().assign(kind=lambda rows: np.where(rows["size"] < 30, "small", "large"))
    whole = simsched.record(log=log).features["favoured by kind"][-500:]
    monkeypatch.setattr(history, "_LONGEST_TALLIED_WHOLE", 16)
    sampled = simsched.record(log=log).features["favoured by kind"][-500:]
    assert whole.max() > 0.2 and 0 < np.abs(whole - sampled).max() < 0.1


def test_each_resource_is_compared_with_a_bounded_number_of_others(monkeypatch):
    calls = []
    monkeypatch.setattr(pools, "_same_work", lambda one, other: calls.append(one))
    rows = [(f"{n}{k}", "x", f"r{n}", 0, k, k + 1) for n in range(300) for k in range(2)]
    simsched.record(log=pandas.DataFrame(rows, columns=["case", "activity", "resource", "arrival", "start", "end"]))
    assert 300 < len(calls) <= 300 * 60


SMALL = backlog(30, 10)
XES = '<log><trace><event><string key="a" value="1"/><string key="b" value="1"/></event></trace></log>'


def read_xes():
    Path("log.xes").write_text(XES)
    load_log("log.xes")


def with_end(end):
    return partial(simsched.record, log=SMALL.head(1).assign(end=end))


def over_a_century():
    simsched.record(log=pandas.DataFrame({"case": ["a"], "resource": "m", "start": "1950-01-01", "end": "2070-01-01"}))


@pytest.mark.parametrize(
    ("limit", "work", "words"),
    [
        ((queues, "MAX_CANDIDATE_ROWS"), partial(simsched.record, log=SMALL), "limit is 1. .* pass `out`"),
        (
            (queues, "MAX_STREAMED_ROWS"),
            partial(simsched.record, log=SMALL, whole_queues=True, out="d.csv"),
            "leave out --whole",
        ),
        ((study, "MAX_QUEUE_ROWS"), partial(simsched.study, SMALL), "limit for a study is 1\\."),
        ((problem, "MAX_OPERATIONS"), partial(simsched.record, log=SMALL), "30 operations"),
        ((xes, "MAX_COLUMNS"), read_xes, "over 1 kinds of attribute"),
        (
            (reader, "MAX_CANDIDATES"),
            lambda: reader.from_frame(pandas.DataFrame({"decision": 1, "chosen": [0, 1]})),
            "over 1 candidates",
        ),
        (None, with_end(1e13), "more than 10\\^12"),
        (None, over_a_century, "more than 100 years"),
    ],
)
def test_each_limit_has_its_message(monkeypatch, tmp_path, limit, work, words):
    monkeypatch.chdir(tmp_path)
    if limit:
        monkeypatch.setattr(*limit, 1)
    with pytest.raises(simsched.SimschedError, match=words):
        work()
