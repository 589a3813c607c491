"""The paper's two anomalies of pairwise models."""

import math

import numpy as np

from simsched.learning.model.batch import Batch
from simsched.learning.model.rankers import Pairwise

_PAIRS_AT_ONCE = 200_000  # bounds the memory


def count_anomalies(ranker: Pairwise, batch: Batch) -> dict[str, float]:
    """Returns how often preferences form a cycle, and how often they contradict the cumulative ranking."""
    with_cycle = cycles = triples = reversed_pairs = pairs = top_beaten = 0
    for part in batch.chunks(batch.sizes**2, _PAIRS_AT_ONCE):
        tables = np.split(ranker.preferences(part), (part.sizes**2).cumsum()[:-1])
        for size, flat in zip(part.sizes.tolist(), tables):
            table = flat.reshape(size, size)
            beats = ((table > 0.5) & (table > table.T)).astype(float)
            totals = table.sum(axis=1).round(9)
            found = round(float((beats @ beats * beats.T).sum()) / 3)
            with_cycle, cycles, triples = with_cycle + bool(found), cycles + found, triples + math.comb(size, 3)
            reversed_pairs += int(beats[totals[:, None] < totals].sum())
            pairs += math.comb(size, 2)
            top_beaten += bool(beats[:, totals.argmax()].any())
    return {
        "decisions_with_a_cycle": with_cycle / len(batch),
        "cyclic_triples": cycles / max(1, triples),
        "decisions_whose_pick_loses_a_pair": top_beaten / len(batch),
        "pairs_against_the_cumulative_order": reversed_pairs / max(1, pairs),
    }
