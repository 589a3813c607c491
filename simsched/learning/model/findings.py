"""What was measured of a style's rules on the decisions that they were learned from."""

from typing import Annotated, Literal

import msgspec

Share = Annotated[float, msgspec.Meta(ge=0, le=1)]


class Effect(msgspec.Struct, frozen=True, omit_defaults=True, forbid_unknown_fields=True):
    """Which values of an input a weighted sum favours, all its terms taken together."""

    input: int
    favours: Literal["greatest", "least", "near", "far from", "either"]
    mostly: bool = False  # whether for some candidates it is the other way round
    point: float = 0.0  # the value that "near" and "far from" refer to


class Classic(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    name: str
    rule: str  # in the names of the features
    share: Share  # of the picks that agree with it


class Miss(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """A decision in which the demonstrator did not do as the rules would."""

    kind: Literal["noise", "misfit"]
    episode: str
    decision: str
    chosen: str  # empty for a wait
    favourite: str  # what the rules would have taken
    features: dict[str, tuple[str, str]]  # the values of the chosen candidate and of the favourite


class Misses(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """How the rules fare against the demonstrator, as shares of the decisions that left a choice."""

    agreement: Share
    noise: Share  # picks drawn at random from all the candidates; some of them agree by luck
    misfit: Share  # misses beyond those that this noise causes
    examples: tuple[Miss, ...]


class Findings(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    effects: tuple[tuple[Effect, ...], ...]  # for each rule, the strongest first
    classics: tuple[Classic | None, ...]  # for each rule
    classic: Classic | None  # for all the rules together
    misses: Misses | None = None
