"""Whether the same few alternatives recur, as brands or ways to travel do, and are preferred for their own sake."""

import numpy as np

from .dataset import NOBODY, Demonstrations, first_seen_codes, is_text

ALTERNATIVE = "alternative"

_MOST_ALTERNATIVES = 40
_MOST_ROWS = 20_000
_MOST_TERMS = 100
_SIGNIFICANT = 0.002


def names_matter(demos: Demonstrations) -> bool:
    """By a likelihood-ratio test between conditional logit models with and without the names."""
    demos = demos.where((demos.chosen != NOBODY) & (demos.starts < _MOST_ROWS))
    names = first_seen_codes(demos.candidates.tolist())
    counts, chosen = np.bincount(names), demos.rows_marked(demos.chosen)
    if not 2 <= len(counts) <= _MOST_ALTERNATIVES or np.median(np.bincount(names, chosen, len(counts))) < 2:
        return False
    # Numbers that only count each decision's rows are no names, and may follow the order of choice.
    numbered = all(name.isdigit() for name in set(demos.candidates.tolist()))
    if numbered and (counts.min() < 0.5 * len(demos) or np.bincount(names, chosen).max() > 0.9 * len(demos)):
        return False
    from scipy.special import chdtrc

    numbers = {name: _standard(column) for name, column in demos.features.items() if not is_text(column)}
    context = [numbers.pop(name) for name in list(numbers) if demos.is_context(name)]
    plain, named = list(numbers.values())[:_MOST_TERMS], [1.0 * (names == name) for name in range(1, len(counts))]
    crossed = [one * other for one in named for other in context][:_MOST_TERMS]
    without = _log_likelihood(demos, chosen, plain)
    gains = ((terms, _log_likelihood(demos, chosen, plain + terms) - without) for terms in (named, named + crossed))
    return any(chdtrc(len(terms), 2 * gain) < _SIGNIFICANT for terms, gain in gains if gain > 0)


def _standard(column: np.ndarray) -> np.ndarray:
    known = np.isfinite(column)
    if not known.any():
        return np.zeros(len(column))
    return np.where(known, column - column[known].mean(), 0) / (column[known].std() or 1)


def _log_likelihood(demos: Demonstrations, chosen: np.ndarray, terms: list[np.ndarray]) -> float:
    from scipy.optimize import minimize

    x = np.column_stack([np.zeros(len(chosen)), *terms])

    def loss(weights: np.ndarray) -> tuple[float, np.ndarray]:
        scores = np.where(demos.feasible, x @ weights, -np.inf)
        logs = scores - np.repeat(np.logaddexp.reduceat(scores, demos.starts), demos.sizes)
        return 0.01 * weights @ weights - logs[chosen].sum(), 0.02 * weights + (np.exp(logs) - chosen) @ x

    return -float(minimize(loss, np.zeros(x.shape[1]), jac=True, method="L-BFGS-B", options={"maxiter": 100}).fun)
