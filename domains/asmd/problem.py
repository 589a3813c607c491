"""A level of the missile-defence game. It is an abstract training game, and models no real system."""

from functools import cached_property
from typing import Literal

import msgspec

from simsched.core.errors import SimschedError, quoted, unknown
from simsched.core.validation import LARGEST_VALUE, require_amount, require_count, require_names

# The paper's scoring.
NEUTRALISED_POINTS = 10_000
IMPACT_POINTS = -5_000
POINTS_A_SECOND_ON_DECOY = 2
POINTS_A_SECOND_ON_SHIP = -1

SHIP = "ship"
MAX_MISSILES = 1_000
MAX_IN_FLIGHT = 200
MAX_THREATS = 1_000
MAX_DECOYS = 20
MAX_LOCATIONS = 36
MAX_STEPS_OF_FLIGHT = 50_000  # over all missiles
_FURTHEST_LOCATION = 0.99  # as a share of entry_range; a signal's strength is divided by its distance from the missile


class Decoy(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """A type of decoy.

    Attributes:
        name: What the type is called.
        cost: The points that each deployment costs.
        lifetime: The seconds for which a deployed decoy lasts.
        stock: How many the ship has.
        signals: By channel, such as "heat", the strength of the signal that it gives off.
    """

    name: str
    cost: int
    lifetime: int
    stock: int
    signals: dict[str, float]


class Threat(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """A type of missile.

    Attributes:
        name: What the type is called.
        seeks: By channel, the weight that it gives to a signal.
        prefers: Which of the targets that it senses it locks on.
        flight: The seconds from its appearing to its arriving.
        retarget: The seconds between the looks at which it chooses a target.
        critical: The last seconds of its flight. It misses the ship only if one decoy holds it for all of them.
    """

    name: str
    seeks: dict[str, float]
    prefers: Literal["strongest", "nearest", "furthest"]
    flight: int
    retarget: int
    critical: int


class Location(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """A place where a decoy can be deployed. It holds one at a time.

    Attributes:
        name: What the place is called.
        x: How far east of the ship it is.
        y: How far north of the ship it is.
    """

    name: str
    x: float
    y: float


class Missile(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """One missile of a level.

    Attributes:
        name: What the missile is called.
        threat: The name of its type.
        bearing: The direction that it comes from, in degrees clockwise from north.
        appears: The second at which it appears.
    """

    name: str
    threat: str
    bearing: float
    appears: int


class Level(msgspec.Struct, frozen=True, dict=True, kw_only=True, forbid_unknown_fields=True):
    """One level of the game: the missiles that will come, and the decoys that the ship has.

    Attributes:
        name: What results call the level.
        step: The seconds between chances to deploy. Every other time must be a multiple of it.
        entry_range: How far from the ship the missiles appear.
        clearance: A decoy that is closer than this to a missile's line through the ship lures it onto the ship.
        ship: By channel, the strength of the ship's own signal.
        decoys: The types of decoy, with their stocks.
        threats: The types of missile.
        locations: The places where decoys can be deployed.
        missiles: The missiles. A policy sees each only once it has appeared.

    Example:
        >>> (level,) = simsched.generate("asmd", missiles=5)
        >>> simsched.run(level, "expert").metrics["neutralised"]
    """

    name: str = ""
    step: int = 5
    entry_range: float = 10.0
    clearance: float = 0.8
    ship: dict[str, float]
    decoys: tuple[Decoy, ...]
    threats: tuple[Threat, ...]
    locations: tuple[Location, ...]
    missiles: tuple[Missile, ...]

    def __post_init__(self) -> None:
        for kind, things, most in (
            ("decoy", self.decoys, MAX_DECOYS),
            ("threat", self.threats, MAX_THREATS),
            ("location", self.locations, MAX_LOCATIONS),
            ("missile", self.missiles, MAX_MISSILES),
        ):
            require_count(len(things), f"{kind}s", most)
            require_names((thing.name for thing in things), kind)
        # The ship, decoys and missiles share the column `agent` of a schedule, so their names must differ.
        require_names([SHIP, *self.decoy_named, *(missile.name for missile in self.missiles)], "ship, decoy or missile")
        _validate_map(self)
        _validate_tables(self)
        _validate_missiles(self)

    def __repr__(self) -> str:
        return f"<Level {self.name}: {len(self.missiles)} missiles, {sum(d.stock for d in self.decoys)} decoys>"

    @cached_property
    def decoy_named(self) -> dict[str, Decoy]:
        """The types of decoy, by name."""
        return {decoy.name: decoy for decoy in self.decoys}

    @cached_property
    def threat_named(self) -> dict[str, Threat]:
        """The types of missile, by name."""
        return {threat.name: threat for threat in self.threats}

    @cached_property
    def location_named(self) -> dict[str, Location]:
        """The locations, by name."""
        return {location.name: location for location in self.locations}

    @cached_property
    def end(self) -> int:
        """The second at which the last missile arrives."""
        return max(missile.appears + self.threat_named[missile.threat].flight for missile in self.missiles)


def _require_multiple(value: int, what: str, unit: int, lowest: int) -> None:
    require_amount(value, what, lowest)
    if value % unit:
        remedy = "a whole number" if unit == 1 else f"a multiple of the step, {unit}, or change the step"
        raise SimschedError(f"{what} is {value}. Give {remedy}.")


def _validate_map(level: Level) -> None:
    require_amount(level.entry_range, "entry_range", 1e-3)
    require_amount(level.clearance, "clearance")
    for place in level.locations:
        require_amount(place.x, f"x of location {place.name}", -LARGEST_VALUE)
        require_amount(place.y, f"y of location {place.name}", -LARGEST_VALUE)
        if abs(complex(place.x, place.y)) > _FURTHEST_LOCATION * level.entry_range:
            raise SimschedError(
                f"location {place.name} is as far out as the missiles appear. Move it in, or raise entry_range."
            )


def _validate_tables(level: Level) -> None:
    _require_multiple(level.step, "the step", 1, 1)
    channels = dict.fromkeys([*level.ship, *(channel for decoy in level.decoys for channel in decoy.signals)])
    for owner, signals in (
        ("the ship", level.ship),
        *((f"decoy {decoy.name}", decoy.signals) for decoy in level.decoys),
        *((f"threat {threat.name}", threat.seeks) for threat in level.threats),
    ):
        for channel, strength in signals.items():
            require_amount(strength, f"the channel {quoted(channel)} of {owner}")
            if channel not in channels:
                raise SimschedError(f"{owner}: {unknown('channel', channel, channels)}")
    for decoy in level.decoys:
        _require_multiple(decoy.cost, f"the cost of decoy {decoy.name}", 1, 0)
        _require_multiple(decoy.stock, f"the stock of decoy {decoy.name}", 1, 0)
        _require_multiple(decoy.lifetime, f"the lifetime of decoy {decoy.name}", level.step, 1)
    for threat in level.threats:
        if threat.prefers not in (choices := ("strongest", "nearest", "furthest")):
            raise SimschedError(f"threat {threat.name}: {unknown('preference', threat.prefers, choices)}")
        for field in ("flight", "retarget", "critical"):
            _require_multiple(getattr(threat, field), f"the {field} time of threat {threat.name}", level.step, 1)
        if threat.critical > threat.flight:
            raise SimschedError(f"the critical time of threat {threat.name} is longer than its flight. Shorten it.")


def _validate_missiles(level: Level) -> None:
    changes = []
    for missile in level.missiles:
        if missile.threat not in level.threat_named:
            raise SimschedError(f"missile {missile.name}: {unknown('threat', missile.threat, level.threat_named)}")
        require_amount(missile.bearing, f"the bearing of missile {missile.name}", -360)
        _require_multiple(missile.appears, f"the time at which missile {missile.name} appears", level.step, 0)
        changes += [(missile.appears, 1), (missile.appears + level.threat_named[missile.threat].flight, -1)]
    steps = -sum(time * change for time, change in changes) // level.step
    if steps > MAX_STEPS_OF_FLIGHT:
        raise SimschedError(
            f"the flights take {steps:,} steps in all, and the limit is {MAX_STEPS_OF_FLIGHT:,}. Give a longer step."
        )
    flying = 0
    for time, change in sorted(changes):
        if (flying := flying + change) > MAX_IN_FLIGHT:
            raise SimschedError(f"over {MAX_IN_FLIGHT} missiles are in flight at time {time}. Spread them out.")
