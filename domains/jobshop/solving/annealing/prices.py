"""Cost terms as the arrays that the annealing adds up."""

from collections.abc import Iterator

import numpy as np

from simsched.core.costs import TERMINAL

from ...costs.goal import Goal
from ...costs.terms import EndTerm, LateTerm, ModeTerm, SetupTerm, StartTerm, SuccessionTerm, Term, WorstEndTerm
from ...graph import Graph
from .arrays import Choice
from .scoring import AWAY, CLOSING, LATE, NEARLY, PAST, SUCCESSION, TIME, WEIGHTED, WEIGHTS, WORST, Prices
from .timing import Data

# Which of the three sums a term counts towards: the objective, the guided objective, and the extras.
_OBJECTIVE, _SLOPE, _EXTRA = np.array([1.0, 1.0, 0.0]), np.array([0.0, 1.0, 0.0]), np.array([0.0, 0.0, 1.0])
# A worst end is level under most changes. These shares of the mean job's end and of the mean load give it a slope.
_OTHER_ENDS, _LOAD = 0.1, 0.5
_ENDS_BESIDE_SETUPS = 0.01  # likewise for setups, which would otherwise leave the jobs in any order

Weights = np.ndarray  # for the three sums


def prices_of(graph: Graph, goal: Goal, data: Data, choices: list[Choice]) -> Prices:
    terms = [(term, term.weight * _OBJECTIVE) for term in goal.objective]
    terms += ((term, term.weight * _EXTRA) for term in goal.extras)
    times = [
        (after, operation, shape, *weights)
        for term, own in terms
        for weights, after, operation, shape in _time_rows(graph, data, term, own)
    ]
    setups = np.zeros((len(data.jobs), len(WEIGHTS)))
    for term, weights in terms:
        if isinstance(term, SetupTerm):
            setups[term.job] += weights
    return Prices(
        np.array(times, TIME),
        _weighted(_mode_prices(data, choices, terms)),
        _weighted(setups[data.nodes["job"]]),
        *_successions(data, choices, [(term, own) for term, own in terms if isinstance(term, SuccessionTerm)]),
    )


def _weighted(rows: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(rows if rows.any() else rows[:0]).reshape(-1).view(WEIGHTED)


def _time_rows(graph: Graph, data: Data, term: Term, weights: Weights) -> Iterator[tuple[Weights, float, int, int]]:
    last, slope = data.jobs["last"], weights * _SLOPE
    match term:
        case EndTerm(job, after):
            yield weights, after, last[job], PAST
        case LateTerm(job, after):
            yield weights, after, last[job], LATE
            yield slope, after, last[job], NEARLY
        case WorstEndTerm(times):
            yield from ((slope * _OTHER_ENDS / len(last), after, last[job], PAST) for job, after in times.items())
            yield from ((weights, after, last[job], WORST) for job, after in times.items())
            yield weights, 0.0, 0, CLOSING
        case StartTerm(operation, at):
            yield weights, at, operation, AWAY
        case SetupTerm(job):
            yield slope * _ENDS_BESIDE_SETUPS / len(last), graph.shop.jobs[job].entered, last[job], PAST


def _mode_prices(data: Data, choices: list[Choice], terms: list[tuple[Term, Weights]]) -> np.ndarray:
    prices, on_work = np.zeros((len(choices), len(WEIGHTS))), np.zeros((len(data.jobs), len(WEIGHTS)))
    for term, weights in terms:
        match term:
            case ModeTerm(operation, position):
                first, count = data.nodes[operation][["first_mode", "mode_count"]]
                prices[[mode for mode in range(first, first + count) if choices[mode].position == position]] += weights
            case EndTerm(job, less_work=True):
                on_work[job] -= weights
            case WorstEndTerm(times) if len(choices) > len(data.nodes):
                on_work[list(times)] += weights * _SLOPE * _LOAD / max(1, len(data.resources) - 1)
    jobs = np.repeat(data.nodes["job"], data.nodes["mode_count"])
    return prices + on_work[jobs] * data.modes["duration"][:, None]


def _successions(
    data: Data, choices: list[Choice], terms: list[tuple[SuccessionTerm, Weights]]
) -> tuple[np.ndarray, np.ndarray]:
    """Returns the layers, and the matrices. Each matrix gets a last row and column of zeros, for unlisted work."""
    layers: list[np.ndarray] = []
    matrices, size, depth = [np.zeros(1)], 1, np.zeros(len(data.resources), int)
    for term, weights in terms:
        matrix = np.pad(np.asarray(term.matrix, float), (0, 1))
        groups = np.array([term.groups.get(choice.operation, len(matrix) - 1) for choice in choices])
        layer, paying = depth[term.machines].max(), np.isin(data.modes["machine"], term.machines)
        if layer == len(layers):
            layers.append(np.zeros(len(choices), SUCCESSION))
        columns = dict(zip(WEIGHTED.names or (), np.outer(weights, np.ones(len(groups)))))
        columns |= {"first": matrix[TERMINAL, groups], "last": matrix[groups, TERMINAL]}
        for name, column in (columns | {"row": size + groups * matrix.shape[1], "column": groups}).items():
            layers[layer][name][paying] = column[paying]
        matrices.append(matrix.ravel())
        size, depth[term.machines] = size + matrix.size, layer + 1
    return np.array(layers, SUCCESSION).reshape(len(layers), len(choices)), np.concatenate(matrices)
