"""The paper's appendix "Mitigating Anomalies": a tree whose pairwise preferences agree with its cumulative ranking.

The paper asks for the best of all such trees, which no solver can find at this size. Here the splits are grown on every
pair of each decision, labelled by the plain tree's cumulative ranking. CP-SAT then gives the leaves the values of least
error that meet the constraints. A leaf may abstain, since the paper's strict order cannot hold between like candidates.
"""

from collections.abc import Iterator

import numpy as np
from msgspec.structs import replace

from simsched.core.errors import SimschedError
from simsched.learning.model.batch import Batch
from simsched.learning.model.classifiers import plain_tree
from simsched.learning.model.rankers import Pairwise, pair_examples

MOST_PAIRS = 1_000_000
_AGAINST, _EVEN, _FOR = 0, 1, 2  # twice the chance that the first of a pair is preferred
_EFFORT = 10.0  # for each round, in the solver's deterministic time


def require_size(batch: Batch) -> None:
    """Refuses decisions with too many pairs of candidates for the solver."""
    if (pairs := int((batch.sizes**2).sum())) > MOST_PAIRS:
        raise SimschedError(
            f"the decisions hold {pairs:,} pairs of candidates, and pairwise-consistent takes {MOST_PAIRS:,}. "
            "Give fewer episodes, or use pairwise-tree."
        )


def made_consistent(plain: Pairwise, batch: Batch) -> Pairwise:
    """Returns a tree that ranks these decisions as `plain` does, as nearly as it can without any anomaly."""
    from sklearn.tree import DecisionTreeClassifier

    first = np.arange(len(batch.x)).repeat(batch.spread(batch.sizes))
    second = batch.rows_of(batch.spread(np.arange(len(batch))))
    priority = plain.scores(batch)
    labels = _EVEN + np.sign(priority[first] - priority[second]).astype(int)
    examples = pair_examples(batch.x.astype(float), first, second, plain.context).astype(np.float32)
    grown = DecisionTreeClassifier(random_state=0).fit(examples, labels)
    leaves = ((grown.tree_.children_left < 0).cumsum() - 1)[grown.apply(examples)]
    tallies = np.zeros((grown.get_n_leaves(), 3), int)
    np.add.at(tallies, (leaves, labels), 1)
    tables = [flat.reshape(size, size) for size, flat in zip(batch.sizes, np.split(leaves, (batch.sizes**2).cumsum()))]
    chances = _leaf_values(tables, tallies) / 2
    tree = plain_tree(grown.tree_, tuple(grown.classes_.tolist()), examples.shape[1])
    return Pairwise(replace(tree, classes=(0, 1), leaves=tuple((1 - p, p) for p in chances.tolist())), plain.context)


def _leaf_values(tables: list[np.ndarray], tallies: np.ndarray) -> np.ndarray:
    """Returns each leaf's verdict: against, even or for.

    Each table holds the leaf of every pair of one decision. A pair's constraints are added only once they are violated.
    """
    from ortools.sat.python import cp_model

    errors = tallies @ np.abs(np.arange(3)[:, None] - np.arange(3))
    values = errors.argmin(axis=1)
    model = cp_model.CpModel()
    sides: dict[int, tuple[cp_model.IntVar, cp_model.IntVar]] = {}  # whether a leaf is for, and whether against
    while violated := [(table, pair) for table in tables for pair in _disagreements(values[table])]:
        for table, (one, other) in violated:
            for leaf in set(table[[one, other]].ravel().tolist()) - sides.keys():
                sides[leaf] = model.new_bool_var(""), model.new_bool_var("")
                model.add_at_most_one(sides[leaf])
            own, rival = (
                sum(sides[leaf][0] - sides[leaf][1] for leaf in np.delete(table[row], row).tolist())
                for row in (one, other)
            )
            # A preference implies a strictly greater total, so transitivity needs no constraint of its own.
            model.add(own > rival).only_enforce_if(sides[table[one, other]][0])
            model.add(own < rival).only_enforce_if(sides[table[one, other]][1])
        extra = (errors - errors[:, [_EVEN]]).tolist()
        model.minimize(sum(extra[leaf][_FOR] * pro + extra[leaf][_AGAINST] * con for leaf, (pro, con) in sides.items()))
        solver = cp_model.CpSolver()
        solver.parameters.num_workers, solver.parameters.max_deterministic_time = 1, _EFFORT
        solved = solver.solve(model) in (cp_model.OPTIMAL, cp_model.FEASIBLE)
        for leaf, (pro, con) in sides.items():  # Without a solution every leaf abstains, which is always feasible.
            values[leaf] = _EVEN + (solver.value(pro) - solver.value(con) if solved else 0)
    return values


def _disagreements(table: np.ndarray) -> Iterator[tuple[int, int]]:
    """Yields the pairs whose preference contradicts the order of the two candidates' totals."""
    np.fill_diagonal(table, _EVEN)
    totals = table.sum(axis=1)
    preferred = np.sign(table - _EVEN)
    return zip(*np.nonzero((preferred != 0) & (preferred != np.sign(totals[:, None] - totals))))
