"""The log of an invented print shop, whose staff keep to a rule that the log does not state."""

from collections.abc import Generator
from datetime import datetime, timedelta
from typing import Annotated, Any

import msgspec
import numpy as np
import simpy
from msgspec import Meta

from simsched.core.calendar import Calendar
from simsched.logs.loading import read_log
from simsched.logs.problem import Log
from simsched.tables.options import reading

_FIRST_DAY = datetime(2025, 3, 3)
_HOURS = Calendar(7 * 24, tuple((24 * day + 8, 24 * day + 17) for day in range(5)))
_EXPRESS = 0.15  # the share of the orders
_SCATTER = 0.2  # of the logarithm of a duration
_COPIES = (100, 250, 500, 1000, 2000, 4000)
# For each activity: who does it, the share of orders that need it, and the hours for setting up and for 1,000 copies.
_STATIONS = {
    "Proof": (("Proof desk",), 1.0, 0.7, 0.0),
    "Print": (("Press 1", "Press 2"), 1.0, 0.6, 1.2),
    "Laminate": (("Laminator",), 0.4, 0.3, 1.0),
    "Bind": (("Bindery",), 1.0, 0.3, 0.35),
}


class Settings(msgspec.Struct, frozen=True):
    cases: Annotated[int, Meta(ge=1, le=200_000, description="the number of orders")] = 400
    utilisation: Annotated[
        float, Meta(gt=0.01, le=1.5, description="how busy the presses are in their working hours")
    ] = 0.95


def generate(settings: Settings, rng: np.random.Generator, position: int) -> Log:
    import pandas

    with reading():
        return read_log(pandas.DataFrame(events(settings, rng))).log


def events(settings: Settings, rng: np.random.Generator) -> list[dict[str, object]]:
    """The log's rows. The staff take express orders first, then the smallest, and finish their work at closing time."""
    env = simpy.Environment()
    queues: dict[str, list[tuple[Any, ...]]] = {activity: [] for activity in _STATIONS}
    bells = {activity: simpy.Store(env) for activity in _STATIONS}
    rows: list[dict[str, object]] = []

    def order(
        name: str, arrival: float, copies: int, express: bool, route: dict[str, float]
    ) -> Generator[Any, Any, None]:
        yield env.timeout(arrival)
        for activity, hours in route.items():
            queues[activity].append((not express, copies, env.now, name, hours, done := env.event()))
            bells[activity].put(None)
            resource, start = yield done
            times = {"arrived": arrival, "start": start, "end": env.now}
            row = {"order": name, "activity": activity, "resource": resource}
            rows.append(row | _dated(times) | {"copies": copies, "service": "express" if express else "standard"})

    def serve(activity: str, resource: str) -> Generator[Any, Any, None]:
        queue = queues[activity]
        while True:
            yield bells[activity].get()
            yield env.timeout(_HOURS.next_open(env.now) - env.now)
            queue.remove(picked := min(queue))
            start, (*_, hours, done) = env.now, picked
            yield env.timeout(hours)
            done.succeed((resource, start))

    for activity, (resources, *_) in _STATIONS.items():
        for resource in resources:
            env.process(serve(activity, resource))
    presses, _, setup, rate = _STATIONS["Print"]
    gap = (setup + rate * np.mean(_COPIES) / 1000) / len(presses) / settings.utilisation
    for number, opened in enumerate(rng.exponential(gap, settings.cases).cumsum().tolist()):
        copies = int(rng.choice(_COPIES))
        route = {
            activity: (setup + rate * copies / 1000) * rng.lognormal(0, _SCATTER)
            for activity, (_, share, setup, rate) in _STATIONS.items()
            if rng.random() < share
        }
        env.process(order(f"P{number + 1:04}", _HOURS.finish(0, opened), copies, rng.random() < _EXPRESS, route))
    env.run()
    return sorted(rows, key=lambda row: (str(row["start"]), str(row["order"])))


def _dated(times: dict[str, float]) -> dict[str, object]:
    return {name: str(_FIRST_DAY + timedelta(seconds=round(3600 * time))) for name, time in times.items()}
