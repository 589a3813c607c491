import pytest

from simsched.core.exact import Request
from simsched.core.schedule import Entry
from simsched.domains.asmd import DOMAIN, Decoy, Level, Location, Missile, Threat


@pytest.fixture(scope="session")
def small_level():
    """Heat seekers, given as (bearing, time); flares last 15 s and buoys 60 s."""

    def make(*missiles, prefers="nearest", retarget=10, flares=2, buoys=1):
        return Level(
            ship={"heat": 1},
            decoys=(Decoy("flare", 25, 15, flares, {"heat": 2}), Decoy("buoy", 500, 60, buoys, {"heat": 0.8})),
            threats=(Threat("seeker", {"heat": 1}, prefers, flight=40, retarget=retarget, critical=10),),
            locations=(Location("NE", 2, 2), Location("NW", -2, 1), Location("S", 0, -3)),
            missiles=tuple(Missile(f"M{n}", "seeker", *given) for n, given in enumerate(missiles, 1)),
        )

    return make


@pytest.fixture(scope="session")
def plan():
    def make(level, *deployments):
        return tuple(
            Entry(f"{decoy}@{time}", decoy, decoy, place, time, time + level.decoy_named[decoy].lifetime)
            for decoy, place, time in deployments
        )

    return make


class Heard:
    def __init__(self):
        self.schedules, self.bounds = [], []
        self.found, self.proved = self.schedules.append, self.bounds.append


@pytest.fixture(scope="session")
def solve():
    def run(level, solver="cpsat", start=None):
        heard = Heard()
        assert DOMAIN.solvers[solver](Request(level, start, 120, 0.0, 1, 0), heard) == "stopped"
        return heard

    return run
