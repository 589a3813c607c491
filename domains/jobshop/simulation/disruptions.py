"""The random side of a shop. Each draw belongs to a job or a machine, so every policy meets the same ones."""

import bisect
import math

import msgspec

from simsched.core.calendar import Calendar
from simsched.core.randomness import world_rng
from simsched.core.schedule import Phase

from ..problem import Shop

_DURATIONS, _ARRIVALS, _FAILURES = range(3)


def without_chance(shop: Shop) -> Shop:
    """Returns the shop as it is planned: with no random durations, arrivals or breakdowns."""
    if not shop.is_random:
        return shop
    return msgspec.structs.replace(shop, duration_spread=0.0, arrival_delay=0.0, uptime=0.0, repair=0.0)


def duration_factors(shop: Shop, seed: int) -> list[float]:
    """Returns each operation's actual duration over its planned one, which is lognormal with mean 1."""
    if not shop.duration_spread:
        return [1.0] * shop.operation_count
    sigma = math.sqrt(math.log1p(shop.duration_spread**2))
    draws = (
        world_rng(seed, _DURATIONS, number).lognormal(-(sigma**2) / 2, sigma, len(job.operations)).tolist()
        for number, job in enumerate(shop.jobs)
    )
    return [factor for factors in draws for factor in factors]


def arrival(shop: Shop, seed: int, job: int) -> float:
    delay = world_rng(seed, _ARRIVALS, job).exponential(shop.arrival_delay) if shop.arrival_delay else 0.0
    return shop.jobs[job].release + delay


class Outages:
    """When one machine is down. It fails whether or not it is working, and resumes the work after repair."""

    def __init__(self, shop: Shop, seed: int, machine: int) -> None:
        self._shop = shop
        self._rng = world_rng(seed, _FAILURES, machine)
        self._outages = [(0.0, 0.0)]

    def _first_ending_after(self, time: float) -> tuple[float, float]:
        while self._outages[-1][1] <= time:
            failure = self._outages[-1][1] + self._rng.exponential(self._shop.uptime)
            self._outages.append((failure, failure + self._rng.exponential(self._shop.repair)))
        return self._outages[bisect.bisect_right(self._outages, time, key=lambda outage: outage[1])]

    def up_at(self, time: float) -> float:
        """Returns `time` itself if the machine is up then, and otherwise the end of its repair."""
        failure, repaired = self._first_ending_after(time)
        return repaired if failure <= time else time

    def work(self, start: float, amount: float, calendar: Calendar | None = None) -> tuple[float, list[Phase]]:
        """Returns when `amount` of work begun at `start` ends, and the outages on the way."""
        time = start
        down: list[Phase] = []
        while True:
            failure, repaired = self._first_ending_after(time)
            end = calendar.finish(time, amount) if calendar else time + amount
            if amount <= 0 or end <= failure:
                return end, down
            failure = max(failure, time)
            amount -= calendar.open_between(time, failure) if calendar else failure - time
            down.append(Phase("down", failure, repaired))
            time = repaired


def outages(shop: Shop, seed: int) -> list[Outages]:
    """Returns the outages of each single machine, or an empty list if machines never fail."""
    return [Outages(shop, seed, machine) for machine in range(len(shop.machine_units))] if shop.uptime else []
