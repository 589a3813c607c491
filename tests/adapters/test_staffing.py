"""Capacity that changes, by assignment and by shifts."""

import random
from itertools import accumulate

import pytest
import simpy

import simsched


def starts(jobs, kind=simsched.Resource, changes=(), **options):
    env, found = simpy.Environment(), []
    desk = kind(env, **options)

    def job(arrival, minutes, *priority):
        yield env.timeout(arrival)
        with desk.request(*priority) as request:
            yield request
            found.append(env.now)
            yield env.timeout(minutes)

    for facts in jobs:
        env.process(job(*facts))
    for time, capacity in changes:
        env.timeout(time).callbacks.append(lambda _, capacity=capacity: setattr(desk, "capacity", capacity))
    env.run()
    return found, env.now, desk.metrics


@pytest.mark.parametrize("how", [{"changes": [(2, 3), (5, 1)]}, {"shifts": [(0, 1), (2, 3), (5, 1)]}])
@pytest.mark.parametrize("options", [{}, {"policy": lambda decision: 0}, {"settle": True}])
def test_new_places_fill_at_once_and_work_in_hand_counts_against_fewer(how, options):
    found, end, metrics = starts([(0, 6), (0, 5), (0, 6), (0, 2)], **how, **options)
    assert (found, end) == ([0, 2, 2, 8], 10)
    assert metrics["utilisation"] == pytest.approx(19 / (2 + 9 + 5))


def test_shifts_repeat_and_do_not_prolong_the_run():
    night_closed = {"shifts": [(8, 1), (16, 0)], "period": 24}
    assert starts([(1, 2), (15, 3), (17, 1), (500, 1)], **night_closed)[:2] == ([8, 15, 32, 512], 513)
    assert starts([(9, 2), (9, 2)], shifts=[(0, 1), (100, 2)], period=200)[:2] == ([9, 11], 13)


def test_nobody_is_pre_empted_when_that_would_free_no_place():
    jobs = [(0, 9, 5), (0, 9, 5), (3, 1, 0)]
    assert starts(jobs, simsched.PreemptiveResource, shifts=[(0, 2), (2, 1)], policy=None)[2]["preempted"] == 0


def test_a_policy_that_never_acts_does_not_keep_the_shifts_going():
    assert starts([(0, 1)], shifts=[(5, 1), (6, 0)], period=10, policy=lambda decision: None)[:2] == ([], 5)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"shifts": [3, 4]}, "start and capacity"),
        ({"shifts": [(5, 1), (5, 2)]}, "order of time"),
        ({"shifts": [(0, 1), (9, 2)], "period": 9}, "before the period ends"),
        ({"shifts": [(0, -1)]}, "0 or more"),
        ({"period": 9}, "Give shifts too"),
        ({"changes": [(1, 1.5)]}, "whole number"),
    ],
)
def test_mistakes_are_explained(options, words):
    with pytest.raises(simsched.SimschedError, match=words):
        starts([], **options)


@pytest.mark.parametrize("seed", range(3))
def test_shifts_between_closed_periods_agree_with_ciw_request_by_request(seed):
    ciw = pytest.importorskip("ciw")
    draw = random.Random(seed)
    gaps, services = ([draw.uniform(0.1, most) for _ in range(300)] for most in (5, 7))

    class Service(ciw.dists.Distribution):
        def sample(self, t=None, ind=None):
            return services[ind.id_number - 1]

    network = ciw.create_network(
        arrival_distributions=[ciw.dists.Sequential([*gaps, 1e9])],
        service_distributions=[Service()],
        number_of_servers=[ciw.Schedule(numbers_of_servers=[3, 0, 2, 0], shift_end_dates=[30, 40, 80, 100])],
    )
    simulation = ciw.Simulation(network)
    simulation.simulate_until_max_time(5000)
    theirs = [record.service_start_date for record in sorted(simulation.get_all_records())]
    ours = starts(zip(accumulate(gaps), services), shifts=[(0, 3), (30, 0), (40, 2), (80, 0)], period=100)[0]
    assert len(ours) == 300 and ours == pytest.approx(theirs)
