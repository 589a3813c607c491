import itertools

import numpy as np
import pytest

import simsched
from simsched.learning.paper import consistency


def test_on_its_lessons_no_preference_contradicts_the_ranking():
    lessons = simsched.record("vrptw", "expert", 0.1, episodes=2, settings={"tasks": 12})
    plain, consistent = (
        simsched.evaluate(simsched.train(lessons, learner, tune=False), lessons)
        for learner in ("pairwise-tree", "pairwise-consistent")
    )
    assert plain.anomalies["cyclic_triples"] > 0 < plain.anomalies["pairs_against_the_cumulative_order"]
    assert all(share == 0 for share in consistent.anomalies.values())
    assert consistent.top1 >= plain.top1 - 0.03


@pytest.mark.parametrize("seed", range(8))
def test_the_leaves_have_the_least_error_that_brute_force_finds(seed):
    rng = np.random.default_rng(seed)
    tallies, tables = rng.integers(0, 9, (6, 3)), []
    for _ in range(2):  # leaves 0 to 2 mirror 3 to 5, as a tree's do
        upper = np.triu(rng.integers(0, 6, (3, 3)), 1)
        tables.append(upper + np.tril((upper.T + 3) % 6, -1))

    def error(values):
        return sum(tallies[leaf, label] * abs(value - label) for leaf, value in enumerate(values) for label in range(3))

    def agrees(values):
        for table in tables:
            total = [sum(values[table[i, j]] for j in range(3) if j != i) for i in range(3)]
            for i, j in itertools.permutations(range(3), 2):
                if (values[table[i, j]] == 2 and total[i] <= total[j]) or (
                    values[table[i, j]] == 0 and total[i] >= total[j]
                ):
                    return False
        return True

    found = consistency._leaf_values(tables, tallies).tolist()
    assert agrees(found)
    assert error(found) == min(map(error, filter(agrees, itertools.product(range(3), repeat=6))))


def test_too_many_pairs_are_refused(monkeypatch):
    monkeypatch.setattr(consistency, "MOST_PAIRS", 100)
    with pytest.raises(simsched.SimschedError, match="pairwise-consistent takes 100"):
        simsched.train(simsched.record("vrptw", "expert", episodes=1), "pairwise-consistent")
