"""Whether the same few alternatives recur, as brands or ways to travel do, and are preferred for their own sake."""

import numpy as np

from .dataset import NOBODY, Demonstrations, first_seen_codes, is_text

ALTERNATIVE = "alternative"

_MOST_ALTERNATIVES = 40  # with more names than this, they are taken for ids of jobs or cases
_MOST_ROWS = 20_000  # this bound and the next keep the test under a second
_MOST_TERMS = 100
_SIGNIFICANT = 0.002  # strict, because a false alarm adds a feature that the user did not ask for
_RIDGE = 0.01  # keeps the weights finite when one feature predicts every choice
_USUALLY_OFFERED, _NEARLY_ALWAYS_CHOSEN = 0.5, 0.9  # shares of the decisions


def names_matter(demos: Demonstrations) -> bool:
    """Whether the candidates' names help to predict the choice, beyond what the features do.

    This is a likelihood-ratio test between conditional logit models with and without the names.
    """
    demos = demos.where((demos.chosen != NOBODY) & (demos.starts < _MOST_ROWS))
    names = first_seen_codes(demos.candidates.tolist())
    counts, chosen = np.bincount(names), demos.rows_marked(demos.chosen)
    if not 2 <= len(counts) <= _MOST_ALTERNATIVES or np.median(np.bincount(names, chosen, len(counts))) < 2:
        return False
    # Numbers that merely count each decision's rows are not names. They may even give the choice away, if the chosen
    # row is always listed first.
    numbered = all(name.isdigit() for name in set(demos.candidates.tolist()))
    some_rare = counts.min() < _USUALLY_OFFERED * len(demos)
    if numbered and (some_rare or np.bincount(names, chosen).max() > _NEARLY_ALWAYS_CHOSEN * len(demos)):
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
    """The column with mean 0 and deviation 1, and with 0 where a value is missing."""
    known = np.isfinite(column)
    if not known.any():
        return np.zeros(len(column))
    return np.where(known, column - column[known].mean(), 0) / (column[known].std() or 1)


def _log_likelihood(demos: Demonstrations, chosen: np.ndarray, terms: list[np.ndarray]) -> float:
    """The penalised log-likelihood of the best conditional logit model on these terms."""
    from scipy.optimize import minimize

    x = np.column_stack([np.zeros(len(chosen)), *terms])

    def loss(weights: np.ndarray) -> tuple[float, np.ndarray]:
        scores = np.where(demos.feasible, x @ weights, -np.inf)
        logs = scores - np.repeat(np.logaddexp.reduceat(scores, demos.starts), demos.sizes)
        return _RIDGE * weights @ weights - logs[chosen].sum(), 2 * _RIDGE * weights + (np.exp(logs) - chosen) @ x

    return -float(minimize(loss, np.zeros(x.shape[1]), jac=True, method="L-BFGS-B", options={"maxiter": 100}).fun)
