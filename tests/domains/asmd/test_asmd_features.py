"""Each feature's value, worked out by hand.

A seeker flies for 40 s, looks every 10 s, and is critical from 30 s. It prefers what is nearer to its point of entry
than the ship is. From the north that is NE and NW; from the south it is S, which lies in line with the ship.
"""

import pytest

import simsched
from simsched.domains.asmd.features import CONTEXT, FEATURES


def seen(level, time, *deployments):
    """Every feature of every move at a time, after the deployments, each given as (time, action)."""
    found = {}

    def decide(decision):
        for candidate in decision.feasible_candidates:
            if (decision.time, candidate.action.name) in deployments:
                return candidate
        if decision.time == time:
            found.update({c.action.name: {name: c[name] for name in FEATURES | CONTEXT} for c in decision.candidates})

    simsched.run(level, decide)
    return found


def test_every_feature_of_a_saving_move(small_level):
    # At 30 s, M1 and M2 take their last look. M3 comes from the south at 10 s, and arrives at 50 s.
    move = seen(small_level((0, 0), (0, 0), (180, 10)), 30)["M1 by flare at NE"]
    saving = 10_000 + 5_000 + 10 * (2 + 1)  # a miss in place of a hit, and 10 s on the decoy in place of the ship
    assert move == {
        **{"diverted": 1, "lured": 0, "unaffected": 0, "hands_over": 0, "saved": 2, "spoiled": 0},
        **{"gain": 2 * saving - 25, "threatening": 1, "last_chance": 1, "looks_left": 0, "arrives_in": 10},
        **{"cost": 25, "duration": 15, "stock": 2, "rivals": 1 / 2},
        **{"in_flight": 3, "threats": 3, "urgent": 2, "decoys_out": 0},
    }


@pytest.mark.parametrize(
    ("move", "expected"),
    [
        # The flare holds M1 for 15 s and is gone long before 30 s.
        ("M1 by flare at NE", {"hands_over": 1, "diverted": 0, "gain": 15 * 3 - 25, "looks_left": 3, "last_chance": 0}),
        ("M1 by buoy at NE", {"hands_over": 0, "diverted": 1, "cost": 500, "duration": 60, "stock": 1, "rivals": 1}),
        ("M1 by flare at S", {"unaffected": 1, "lured": 0, "hands_over": 0, "gain": -25}),
        ("M2 by flare at S", {"unaffected": 0, "lured": 1, "hands_over": 0, "arrives_in": 40, "urgent": 0}),
    ],
)
def test_moves_at_the_start(small_level, move, expected):
    found = seen(small_level((0, 0), (180, 0)), 0)[move]
    assert {name: found[name] for name in expected} == expected


def test_a_nearer_flare_spoils_what_a_buoy_has_saved(small_level):
    # The flare draws M1 off the buoy at 20 s, and vanishes at 35 s, within the critical period.
    found = seen(small_level((0, 0)), 20, (0, "M1 by buoy at NW"))["M1 by flare at NE"]
    expected = {"spoiled": 1, "saved": 0, "threatening": 0, "gain": -15_000 - 25, "decoys_out": 1, "threats": 0}
    assert {name: found[name] for name in expected} == expected
