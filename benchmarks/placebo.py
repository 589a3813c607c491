"""How often `compare` and `improve` claim a gain where there is none, and how often they find one that is there."""

import math
import random
from functools import partial

import numpy as np
import simpy
from common import parser_for, print_table, sweep

import simsched
from simsched.core.decision import Action

SEEDS_APART = 10_000  # so that no two trials share an episode
JOBS = [Action(f"job {number}") for number in range(20)]

# What serving out of turn changes. Each has the mean 0.
LUCK = {
    "normal": lambda draw: draw.gauss(0, 1),
    "lognormal": lambda draw: draw.lognormvariate(0, 1) - math.exp(0.5),
    "rare loss": lambda draw: (9 if draw.random() < 0.1 else -1) * draw.uniform(0.5, 1.5),
}


def lottery(policy, seed, luck, gain=0.0):
    """One choice among jobs that have waited equally long. Taking any but the first changes the cost, less `gain`.

    The ties mean that whatever a search finds differs from `fifo` in nearly every episode.
    """
    draw = random.Random(seed)
    cost, change = draw.gauss(100, 10), LUCK[luck](draw) - gain
    features = {"waited": np.zeros(len(JOBS)), "duration": np.array([draw.random() for _ in JOBS])}
    return cost + change * bool(policy(simsched.Decision(0, JOBS, features, {}, [True] * len(JOBS), None)))


def blind(policy, seed):
    """Three jobs at one server. Their estimates say nothing of the lognormal work, so every order is equally good."""
    draw, env = random.Random(seed), simpy.Environment()
    server = simsched.Resource(env, 1, policy, settle=True)

    def job(estimate, minutes):
        with server.request(duration=estimate) as request:
            yield request
            yield env.timeout(minutes)

    for _ in range(3):
        env.process(job(draw.random(), draw.lognormvariate(0, 1.5)))
    env.run()


def stuck(policy, seed, number):
    """A model that ignores its seed. One order is best on its one episode, and says nothing of any other."""
    return blind(policy, number)


def compared(model, episodes, number, policies=("fifo", "spt"), **options):
    result = simsched.compare(model, policies, SEEDS_APART * number, episodes=episodes, **options)
    return any(pair.winner for pair in result.pairs)


def scenarios(episodes, number):
    result = simsched.compare(lottery, ["lpt"], SEEDS_APART * number, episodes=episodes, vary={"luck": list(LUCK)[:2]})
    return any(pair.better for pair in result.scenario_pairs)


def improved(model, episodes, number):
    """Returns whether a gain was claimed, or None if the search changed no pick, so that none could have been."""
    result = simsched.improve(model, "fifo", 600, seed=number, generations=1, episodes=episodes)
    return result.improved if result.after != result.before else None


def ignoring_the_seed(number):
    return compared(partial(stuck, number=number), 10, number)


NORMAL, LOGNORMAL, RARE = (partial(lottery, luck=luck) for luck in LUCK)
FOUR = ("fifo", "random", "spt", "lpt")
PARTS = {
    "compare": {
        "normal differences, 10 episodes": partial(compared, NORMAL, 10),
        "lognormal differences, 20 episodes": partial(compared, LOGNORMAL, 20),
        "one loss in ten, 40 episodes": partial(compared, RARE, 40),
        "four policies blind to lognormal durations, 10 episodes": partial(compared, blind, 10, policies=FOUR),
        "lognormal differences, `--precision 0.01`": partial(compared, LOGNORMAL, 200, precision=0.01),
        "two scenarios, lognormal differences, 20 episodes": partial(scenarios, 20),
        "a model that ignores its seed": ignoring_the_seed,
    },
    "improve": {
        "lognormal differences, 20 episodes": partial(improved, LOGNORMAL, 20),
        "one loss in ten, 10 episodes": partial(improved, RARE, 10),
        "blind to lognormal durations, 20 episodes": partial(improved, blind, 20),
    },
    "limits": {
        "`compare`, lognormal differences, 10 episodes": partial(compared, LOGNORMAL, 10),
        "`compare`, one loss in ten, 10 episodes": partial(compared, RARE, 10),
        "`compare`, one loss in ten, 20 episodes": partial(compared, RARE, 20),
    },
    "gains": {
        "`compare`, a gain of one standard deviation, 20 episodes": partial(compared, partial(NORMAL, gain=1), 20),
        "`improve`, a gain of one standard deviation, 30 episodes": partial(improved, partial(NORMAL, gain=1), 30),
    },
}
TITLES = {
    "compare": "`compare`, with no true gain",
    "improve": "`improve`, with no true gain",
    "limits": "No true gain, and too few episodes to meet the long tail",
    "gains": "A true gain",
}


def main():
    parser = parser_for(__doc__, list(PARTS))
    parser.add_argument("--trials", type=int, default=200)
    arguments = parser.parse_args()
    for part in arguments.parts:
        rows = []
        for place, (case, trial) in enumerate(PARTS[part].items()):
            claims = sweep(f"placebo-{part}-{place}", trial, range(arguments.trials), arguments)
            rows.append([case, len(claims), claims.count(None), f"{claims.count(True) / len(claims):.1%}"])
        print_table(TITLES[part], ["case", "trials", "with no change to judge", "claimed a gain"], rows)


if __name__ == "__main__":
    main()
