"""Every constraint holds in the simulation, as the checker and plain arithmetic judge it."""

import math
from random import Random

import pytest
from msgspec.structs import replace

import simsched
from simsched.core.calendar import Calendar
from simsched.data.problems import replaced
from simsched.domains.jobshop import Job, Operation, Setup, Shop

TIMES = (0.0, 1.0, 2.0, 3.0, 5.0, 0.1, 2.5)


def random_shop(seed, chance=False):
    draw = Random(seed)

    def maybe(value, otherwise, share=0.3):
        return value if draw.random() < share else otherwise

    machines, operators = ("lathe", "mill", "saw")[: draw.randint(1, 3)], maybe(("ann", "bob"), (), 0.6)
    jobs = []
    for n in range(draw.randint(1, 6)):
        operations = []
        for _ in range(draw.randint(1, 4)):
            able = maybe(["-"], draw.sample(machines, draw.randint(1, min(2, len(machines)))), 0.15)
            operations.append(
                Operation(
                    {machine: draw.choice(TIMES) for machine in able},
                    family=draw.choice("xy"),
                    after=maybe((f"J{draw.randrange(n)}",), (), 0.15) if n else (),
                    lag=maybe(draw.choice(TIMES), 0.0),
                    operators=maybe(tuple(draw.sample(operators, draw.randint(1, 2))), (), 0.6) if operators else (),
                    setup=maybe(draw.choice(TIMES), 0.0) if able != ["-"] else 0.0,
                )
            )
        jobs.append(Job(f"J{n}", tuple(operations), draw.choice(TIMES), maybe(12.0, None)))
    families = sorted({operation.family for job in jobs for operation in job.operations})
    shifts = [Calendar(10, ((0, 6),)), Calendar(10, ((4, 9),), ((14, 27),)), Calendar(closures=((2, 4),))]
    random = draw.choice([{"duration_spread": 0.3}, {"uptime": 6.0, "repair": 2.0}, {"arrival_delay": 2.0}])
    return Shop(
        name=f"shop {seed}",
        machines=machines,
        operators=operators,
        jobs=tuple(jobs),
        setups=maybe(tuple(Setup(a, b, draw.choice(TIMES)) for a in families for b in families if a != b), (), 0.5),
        capacities={name: 2 for name in machines + operators if draw.random() < 0.25},
        calendars={name: draw.choice(shifts) for name in machines + operators if draw.random() < 0.4},
        online=maybe(True, False),
        **(random if chance else {}),
    )


def with_fixed_work(shop, seed):
    """Some operations are fixed where a feasible schedule has them, so the shop stays feasible."""
    draw, entries = Random(seed), {entry.task: entry for entry in simsched.run(shop, "random", seed).schedule}

    def fixed(job, step):
        entry, operation = entries[f"{job.name}-{step}"], job.operations[step]
        named = {"machine": entry.agent, "operator": entry.resource} if draw.random() < 0.5 else {}
        return replace(operation, status="fixed", start=entry.start, **named) if draw.random() < 0.25 else operation

    jobs = (
        replace(job, operations=tuple(fixed(job, step) for step in range(len(job.operations)))) for job in shop.jobs
    )
    return replaced(shop, jobs=tuple(jobs))


@pytest.mark.parametrize("kind", ["free", "chance", "fixed"])
def test_every_policy_is_feasible_on_shops_that_mix_the_constraints(kind):
    policies = ["spt", "random", "mwkr", "expert", "jobshop-apprentice", "atc", "hildebrandt"]
    for seed in range(90):
        shop = random_shop(seed, kind == "chance")
        shop = with_fixed_work(shop, seed) if kind == "fixed" else shop
        episode = simsched.run(shop, policies[seed % len(policies)], seed)
        assert episode.verdict.valid, episode


def times(shop, policy="fifo"):
    episode = simsched.run(shop, policy)
    assert episode.verdict.valid
    return {entry.task: (entry.start, entry.end) for entry in episode.schedule}


def test_work_pauses_in_closed_time_and_keeps_its_operator():
    jobs = Job("a", (Operation({"m": 5}, operators=("ann",)),)), Job("b", (Operation({"n": 1}, operators=("ann",)),))
    shop = Shop(machines=("m", "n"), operators=("ann",), jobs=jobs, calendars={"m": Calendar(10, ((0, 4),))})
    assert times(shop) == {"a-0": (0, 11), "b-0": (11, 12)}


def test_a_setup_needs_no_operator():
    first, second = Operation({"m": 4}, operators=("ann",)), Operation({"n": 1}, operators=("ann",), setup=3.0)
    shop = Shop(machines=("m", "n"), operators=("ann",), jobs=(Job("a", (first,)), Job("b", (second,))))
    assert times(shop) == {"a-0": (0, 4), "b-0": (4, 5)}


def test_like_machines_lags_assembly_and_steps_without_a_machine():
    part = (Operation({"m": 3}, lag=1.0), Operation({"-": 10}))
    jobs = Job("a", part), Job("b", part), Job("c", (Operation({"m": 2}, after=("a", "b")),))
    found = times(Shop(machines=("m",), capacities={"m": 2}, jobs=jobs))
    assert found == {"a-0": (0, 3), "b-0": (0, 3), "a-1": (4, 14), "b-1": (4, 14), "c-0": (14, 16)}


def test_a_rule_leaves_room_for_what_fixed_work_waits_for():
    pressing = Job("a", (Operation({"m": 5}), Operation({"n": 1}, status="fixed", start=6.0)))
    jobs = (
        pressing,
        Job("b", (Operation({"m": 2}),)),
        Job("c", (Operation({"m": 1}),)),
        Job("d", (Operation({"n": 7}),)),
    )
    found = times(Shop(machines=("m", "n"), jobs=jobs), "spt")
    assert found == {"c-0": (0, 1), "a-0": (1, 6), "b-0": (6, 8), "a-1": (6, 7), "d-0": (7, 14)}


def test_endless_shifts_do_not_keep_alive_a_policy_that_always_waits():
    calendars = {"m": Calendar(10, ((0, 4),)), "n": Calendar(10, ((5, 9),))}
    jobs = Job("a", (Operation({"m": 1}),)), Job("b", (Operation({"n": 1}),))
    assert len(simsched.run(Shop(machines=("m", "n"), jobs=jobs, calendars=calendars), lambda _: None).unfinished) == 2


def test_the_users_columns_and_the_weight_are_features():
    known = Job("a", (Operation({"m": 1}, attributes={"customer": "Acme", "slack": 3.0}),), weight=4)
    table = simsched.record(Shop(machines=("m",), jobs=(known, Job("b", (Operation({"m": 1}),)))), "fifo").features
    assert (table["customer"][:2].tolist(), table["weight"][:2].tolist()) == (["Acme", ""], [4, 1])
    assert table["given_slack"][0] == 3 and math.isnan(table["given_slack"][1])
