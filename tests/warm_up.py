"""Has Numba compile the searches and the shop's episode, or load them from its cache, before any test."""

import math

import simsched
from simsched.core.costs import Costs, MoveCost
from simsched.core.exact import Request
from simsched.core.moves import positions_in
from simsched.solving.stages import Job, run_stages


def load_annealing(domain, **size):
    problem = simsched.generate(domain, **size)[0]
    start = simsched.run(problem, "fifo").schedule
    costs = Costs(moves=MoveCost(positions_in(start), 1.0))
    run_stages(Job(Request(problem, start, 0.05, 0, 1, 0, costs), math.inf, with_costs=True), lambda message: None)


if __name__ == "__main__":
    load_annealing("jobshop", jobs=3, machines=2)
    load_annealing("vrptw", tasks=4)
    simsched.run("ta01", "jobshop-apprentice", samples=100)  # so many are drawn in the compiled episode
