"""How the missile-defence game says its times and amounts, and what a player is told of each move."""

from simsched.core.decision import Decision
from simsched.core.scene import Detail
from simsched.core.schedule import Schedule
from simsched.core.terms import PLAIN, SPAN, YES_OR_NO, Terms, number_text

from .problem import Level

TERMS = Terms(
    seconds=1,
    units={
        **dict.fromkeys(("arrives_in", "duration"), SPAN),
        **dict.fromkeys(("diverted", "lured", "unaffected", "hands_over", "threatening", "last_chance"), YES_OR_NO),
        **dict.fromkeys(("saved", "spoiled", "gain", "looks_left", "cost", "stock", "rivals"), PLAIN),
    },
)
# The first of these features that holds says what a move does to its missile.
_EFFECTS = {
    "lured": "lures it onto the ship",
    "diverted": "diverts it",
    "hands_over": "holds it for another decoy",
    "unaffected": "none",
}


def details(level: Level, decision: Decision, schedule: Schedule) -> list[Detail]:
    """Returns the columns that `play` shows for a decision."""
    holds = zip(*(decision.column(name).tolist() for name in _EFFECTS))
    effects = [next((text for text, yes in zip(_EFFECTS.values(), row) if yes), "draws it off") for row in holds]
    last = [bool(value) for value in decision.column("last_chance").tolist()]
    counts = {"missiles saved": "saved", "missiles lost": "spoiled", "cost": "cost", "points gained": "gain"}
    columns = {heading: decision.column(name).tolist() for heading, name in counts.items()}
    return [
        Detail("effect on the missile", effects),
        Detail(
            "last chance", ["yes" * one for one in last], alerts=last, meaning="its last look before it is critical"
        ),
        *(Detail(heading, list(map(number_text, values)), values) for heading, values in columns.items()),
    ]
