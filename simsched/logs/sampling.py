"""How many of each queue's cases to record, so that a log with long queues still gives a file of modest size."""

import numpy as np

from .features import LogFeatures
from .problem import Log

LONGEST_WHOLE = 128  # a queue of up to this many cases is recorded whole, unless the log is very large
SMALLEST_SAMPLE = 5
MOST_CELLS = 36_000_000  # about 250 MB as CSV
_FIXED_COLUMNS = 8  # episode, decision, candidate and so on
# Agreement can be measured only on whole queues, so some long ones are kept whole, within both of these shares.
_WHOLE_SHARE_OF_CELLS = 0.25
_WHOLE_SHARE_OF_LONG_QUEUES = 0.1
_FEWEST_WHOLE = 20


def listed_sizes(log: Log, sizes: np.ndarray) -> np.ndarray:
    """For each decision, how many cases to list. `sizes` has the length of each decision's whole queue."""
    features = LogFeatures(log)
    most_rows = MOST_CELLS // (_FIXED_COLUMNS + len(features.context) + len(features.table))
    if sizes.max(initial=0) <= LONGEST_WHOLE and sizes.sum() <= most_rows:
        return sizes
    rows_for_whole = _WHOLE_SHARE_OF_CELLS * most_rows
    choices = range(LONGEST_WHOLE, SMALLEST_SAMPLE, -1)
    sample = next((n for n in choices if np.minimum(sizes, n).sum() <= most_rows - rows_for_whole), SMALLEST_SAMPLE)
    listed, long = np.minimum(sizes, sample), np.flatnonzero(sizes > sample)
    if len(long):
        affordable = rows_for_whole / (sizes[long] - sample).mean()
        count = max(_FEWEST_WHOLE, int(min(affordable, _WHOLE_SHARE_OF_LONG_QUEUES * len(long))))
        whole = long[((np.arange(count) + 0.5) * len(long) / count).astype(int)]  # evenly spread over time
        listed[whole] = sizes[whole]
    return listed
