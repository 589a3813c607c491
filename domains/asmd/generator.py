"""Random levels, and the tables that they are played with. Every figure here is invented."""

import math
from collections.abc import Iterable
from typing import Annotated

import msgspec
import numpy as np
from msgspec import Meta
from msgspec.structs import replace

from .problem import MAX_MISSILES, Decoy, Level, Location, Missile, Threat

STEP = 5
SHIP_SIGNALS = {"radar": 1.0, "heat": 1.0, "radio": 1.0}
_BEARING_STEP = 15  # degrees
_MISSILES_STOCKED_FOR = 10  # the stocks below are for this many missiles, and are scaled for other levels
DECOYS = (
    Decoy("flare", cost=25, lifetime=15, stock=3, signals={"heat": 2.0}),
    Decoy("chaff", cost=75, lifetime=25, stock=2, signals={"radar": 2.0}),
    Decoy("beacon", cost=250, lifetime=35, stock=2, signals={"radio": 2.0}),
    Decoy("buoy", cost=500, lifetime=60, stock=1, signals={"radar": 1.2, "heat": 1.2}),
    Decoy("drone", cost=1000, lifetime=120, stock=1, signals={"radar": 1.5, "radio": 1.2}),
)
THREATS = (
    Threat("heat-strong", {"heat": 1.0}, "strongest", flight=40, retarget=10, critical=10),
    Threat("heat-near", {"heat": 1.0}, "nearest", flight=50, retarget=25, critical=10),
    Threat("heat-far", {"heat": 1.0}, "furthest", flight=45, retarget=15, critical=5),
    Threat("radar-strong", {"radar": 1.0}, "strongest", flight=60, retarget=20, critical=15),
    Threat("radar-near", {"radar": 1.0}, "nearest", flight=45, retarget=10, critical=10),
    Threat("radar-far", {"radar": 1.0}, "furthest", flight=55, retarget=15, critical=15),
    Threat("radio-strong", {"radio": 1.0}, "strongest", flight=50, retarget=15, critical=10),
    Threat("radio-near", {"radio": 1.0}, "nearest", flight=60, retarget=30, critical=15),
    Threat("radio-far", {"radio": 1.0}, "furthest", flight=40, retarget=20, critical=10),
    Threat("dual", {"radar": 0.5, "heat": 0.5}, "strongest", flight=50, retarget=10, critical=15),
)
LOCATIONS = (
    Location("N", 0, 3),
    Location("NE", 1.5, 1.5),
    Location("E", 3, 0),
    Location("SE", 1.5, -1.5),
    Location("S", 0, -3),
    Location("SW", -1.5, -1.5),
    Location("W", -3, 0),
    Location("NW", -1.5, 1.5),
)


class Settings(msgspec.Struct, frozen=True):
    missiles: Annotated[int, Meta(ge=1, le=MAX_MISSILES, description="the number of missiles")] = 10
    spacing: Annotated[float, Meta(ge=0, le=1000, description="the mean seconds between two missiles")] = 12.0
    supply: Annotated[float, Meta(gt=0, le=100, description="a factor on the stock of decoys")] = 1.0
    resample: Annotated[
        int, Meta(ge=0, le=MAX_MISSILES, description="the size of a level to draw the missiles from; 0 for none")
    ] = 0


def generate(settings: Settings, rng: np.random.Generator, position: int) -> Level:
    count = settings.resample or settings.missiles
    threats = rng.integers(len(THREATS), size=count)
    bearings = _BEARING_STEP * rng.integers(360 // _BEARING_STEP, size=count)
    times = STEP * rng.integers(1 + int(settings.spacing * count / STEP), size=count)
    times -= times.min()
    if settings.resample:
        threats, bearings, times = (rng.choice(drawn, settings.missiles) for drawn in (threats, bearings, times))
    scale = settings.supply * settings.missiles / _MISSILES_STOCKED_FOR
    return Level(
        step=STEP,
        ship=dict(SHIP_SIGNALS),
        decoys=tuple(replace(d, stock=math.ceil(round(d.stock * scale, 9)), signals=dict(d.signals)) for d in DECOYS),
        threats=tuple(replace(threat, seeks=dict(threat.seeks)) for threat in THREATS),
        locations=LOCATIONS,
        missiles=_in_order(zip(times.tolist(), bearings.tolist(), threats.tolist())),
    )


def _in_order(drawn: Iterable[tuple[int, int, int]]) -> tuple[Missile, ...]:
    return tuple(
        Missile(f"M{number}", THREATS[threat].name, bearing, time)
        for number, (time, bearing, threat) in enumerate(sorted(drawn), 1)
    )
