"""Shops in which jobs keep arriving."""

from statistics import fmean

import pytest
from msgspec.structs import replace

import simsched
from simsched.core.loop import play
from simsched.data.problems import replaced
from simsched.domains.jobshop import DOMAIN, Job, Operation, Shop, state
from simsched.running.policies import named_policy

DYNAMIC = {"shortest": 1, "longest": 49, "due_factor": 4, "utilisation": 0.95, "online": True}


def seen_until(shop, policy, time):
    seen = []

    def note(decision, choice):
        if decision.time < time:
            features = {name: decision.column(name).tolist() for name in (*decision.features, *decision.context)}
            seen.append((decision.time, list(decision.actions), decision.must_act, features, choice))

    play(DOMAIN, shop, named_policy(policy).policy("jobshop"), 0, observe=note)
    return seen


@pytest.mark.parametrize("more", [{}, {"flexibility": 2, "due_factor": 0}, {"capacities": {"0": 2}}])
@pytest.mark.parametrize("policy", ["jobshop-apprentice", "atc"])
def test_online_nothing_that_a_policy_sees_depends_on_later_arrivals(policy, more):
    settings = DYNAMIC | {"jobs": 24, "machines": 3} | {k: v for k, v in more.items() if k != "capacities"}
    shop, other = (
        replaced(s, capacities=more.get("capacities", {})) for s in simsched.generate("jobshop", 2, **settings)
    )
    time = shop.jobs[12].release
    later = tuple(replace(job, name=f"new {job.name}", release=time + job.release) for job in other.jobs)
    before = seen_until(shop, policy, time)
    assert len(before) > 15
    for jobs in (shop.jobs[:12], later + shop.jobs[:12]):
        assert seen_until(replaced(shop, jobs=jobs), policy, time) == before
    assert seen_until(replaced(shop, online=False), policy, time) != before


@pytest.mark.parametrize("capacities", [{}, {"m": 2}])
def test_online_being_made_to_act_does_not_tell_whether_more_jobs_are_to_come(capacities):
    jobs = Job("a", (Operation({"m": 1}),)), Job("b", (Operation({"m": 1}),), release=9)
    shop = Shop(machines=("m",), jobs=jobs, online=True, capacities=capacities)
    assert [e.start for e in simsched.run(shop, lambda d: 0 if d.must_act else None).schedule] == [0, 9]


def test_arrivals_bring_the_utilisation_that_was_asked_for():
    shop = simsched.generate("jobshop", jobs=3000, machines=4, steps=3, **DYNAMIC)[0]
    work = sum(time for job in shop.jobs for operation in job.operations for time in operation.machines.values())
    assert work / 4 / shop.jobs[-1].release == pytest.approx(0.95, rel=0.05)
    job = shop.jobs[7]
    assert job.due - job.release == pytest.approx(4 * sum(sum(o.machines.values()) for o in job.operations))


@pytest.mark.parametrize("online", [False, True])
def test_the_queues_hold_the_work_in_the_shop_and_not_the_whole_file(online, monkeypatch):
    lengths = []
    monkeypatch.setattr(state, "members", lambda queue: lengths.append(len(queue)) or queue)
    settings = DYNAMIC | {"utilisation": 0.5, "online": online}
    simsched.run(simsched.generate("jobshop", jobs=1000, machines=2, **settings)[0], "edd")
    assert 0 < fmean(lengths) < 3


@pytest.mark.parametrize(
    ("settings", "jobs", "flow", "tardiness"),
    [({}, 2575, 706.10343, 54.37366), ({"online": True, "warm_up": 500, "cool_down": 75}, 2000, 708.53323, 54.64954)],
)
def test_the_jasima_trace_gives_its_published_figures(shared, settings, jobs, flow, tardiness):
    metrics = simsched.run(simsched.load(shared / "dynamic" / "jasima-trace.csv", **settings), "spt").metrics
    assert (metrics["mean_flow_time"], metrics["total_tardiness"] / jobs) == pytest.approx((flow, tardiness), abs=1e-5)


@pytest.mark.parametrize(
    ("rule", "first"),
    [
        ("cr", "long"),  # 30 / 28
        ("slack", "tight"),  # 1
        ("mdd", "tight"),  # 6
        ("wspt", "heavy"),  # 8 / 9
        ("atc", "heavy"),  # 9 / 8 * exp(-4 / 14.25)
        ("covert", "heavy"),  # 9 / 8 * (1 - 4 / 32)
        ("winq", "tight"),  # 0, and listed first
        ("2pt+winq+npt", "short"),  # 2 * 2 + 3 + 1
        ("ferreira", "tight"),  # 5 * (2 + 1 / 5)
        ("hildebrandt", "short"),  # 2 * (0.5 * 3 + 2 * 2 + 1)
    ],
)
def test_each_standard_rule_picks_as_its_formula_says(rule, first):
    jobs = (
        Job("ahead", (Operation({"n": 3}),)),
        Job("long", (Operation({"m": 4}), Operation({"n": 24})), due=30),
        Job("tight", (Operation({"m": 5}),), due=6),
        Job("heavy", (Operation({"m": 8}),), due=12, weight=9),
        Job("short", (Operation({"m": 2}), Operation({"n": 1})), due=90),
    )
    assert simsched.run(Shop(machines=("m", "n"), jobs=jobs), rule).schedule[0].job == first
