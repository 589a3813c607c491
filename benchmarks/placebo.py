"""How often `compare` and `improve` claim a gain where there is none, and how often they find one that is there."""

import math
import random
import warnings
from functools import partial

import simpy
from common import parser_for, print_table, sweep

import simsched

SEEDS_APART = 10_000  # so that no two trials share an episode

# What serving out of turn changes. Each has the mean 0.
LUCK = {
    "normal": lambda draw: draw.gauss(0, 1),
    "lognormal": lambda draw: draw.lognormvariate(0, 1) - math.exp(0.5),
    "rare loss": lambda draw: (9 if draw.random() < 0.1 else -1) * draw.uniform(0.5, 1.5),
}


def serve(policy, draw, minutes):
    """Runs jobs that are all there at the start through one server. Returns their order, and the mean wait."""
    env, order = simpy.Environment(), []
    server = simsched.Resource(env, 1, policy, settle=True)

    def job(number):
        with server.request(colour=draw.random(), size=draw.random()) as request:
            yield request
            order.append((number, env.now))
            yield env.timeout(minutes[number])

    for number in range(len(minutes)):
        env.process(job(number))
    env.run()
    return [number for number, _ in order], sum(start for _, start in order) / len(order)


def lottery(policy, seed, luck, gain=0.0):
    """Any order but that of arrival changes the cost by a draw that no feature foretells, less `gain`."""
    draw = random.Random(seed)
    cost, change = draw.gauss(100, 10), LUCK[luck](draw) - gain
    order, _ = serve(policy, draw, [1, 1, 1])
    return cost + change * (order != sorted(order))


def blind(policy, seed):
    """The durations are lognormal and no feature tells them, so every order has the same expected wait."""
    draw = random.Random(seed)
    return serve(policy, draw, [draw.lognormvariate(0, 1.5) for _ in range(3)])[1]


def stuck(policy, seed, number):
    """A model that ignores its seed. One order is best on its one episode, and says nothing of any other."""
    return blind(policy, number)


def by_colour(decision):
    return int(decision.column("colour").argmin())


def last_come(decision):
    return len(decision.feasible) - 1


def compared(model, episodes, number, policies=("fifo", last_come), **options):
    result = simsched.compare(model, policies, SEEDS_APART * number, episodes=episodes, **options)
    return any(pair.winner for pair in result.pairs)


def scenarios(episodes, number):
    result = simsched.compare(
        lottery, [last_come], SEEDS_APART * number, episodes=episodes, vary={"luck": list(LUCK)[:2]}
    )
    return any(pair.better for pair in result.scenario_pairs)


def improved(model, episodes, number):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", simsched.SimschedWarning)
        return simsched.improve(model, "fifo", 600, seed=number, generations=1, episodes=episodes).improved


def ignoring_the_seed(number):
    return compared(partial(stuck, number=number), 10, number)


NORMAL, LOGNORMAL, RARE = (partial(lottery, luck=luck) for luck in LUCK)
FOUR = ("fifo", "random", by_colour, last_come)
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
            claims = sum(sweep(f"placebo-{part}-{place}", trial, range(arguments.trials), arguments))
            rows.append([case, arguments.trials, f"{claims / arguments.trials:.1%}"])
        print_table(TITLES[part], ["case", "trials", "claimed a gain"], rows)


if __name__ == "__main__":
    main()
