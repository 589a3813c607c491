"""What a reader must know before trusting the figures of a model's queues.

The sentences hold no figures, so that a comparison can count the episodes to which each applies.
"""

from collections.abc import Iterator, Mapping, Sequence

from simsched.core.errors import listing

from . import history
from .ledger import Usage, by_label
from .metrics import OF_ALL, Measures, Metric

_TELLING_SHARE = 0.05  # of all waiting; any run that stops at a fixed time leaves a little of it out


def growth_notes(queues: Sequence[Usage]) -> Iterator[str]:
    if growing := [label for label, group in by_label(queues).items() if history.grows(group)]:
        yield (
            f"The queue at {listing(growing)} grows without bound: requests come faster than they are served, "
            "so its mean length and wait depend on the length of the run."
        )


def objective_notes(
    terms: Mapping[str, Metric], queues: Sequence[Usage], since: float, counts_everyone: bool
) -> Iterator[str]:
    """Yields what may mislead in each metric of queues that the objective holds."""
    for name, metric in terms.items():
        selected = metric.selection(queues)
        if metric.feature and not any(len(queue.outcome) for queue in selected):
            yield f"No request has {metric.feature}={metric.value}, so {name} measures nothing."
        elif metric.summary and not metric.all and _leaves_out_waiting(selected, since):
            yield (
                f"Some requests were not served. Here {name} counts them too, with the time that they had waited."
                if counts_everyone
                else f"Some requests were not served, and {name} leaves them out, which flatters a policy that keeps "
                f"them waiting. The objective {name.replace(metric.statistic, metric.statistic + OF_ALL)} counts them."
            )
        if metric.summary and not metric.takers:
            yield from _whose_wait(name, metric, queues)


def own_objective_notes(queues: Sequence[Usage], since: float, warmed_up: bool) -> Iterator[str]:
    """Yields what may mislead in an objective that the model works out itself."""
    if warmed_up:
        yield "The warm-up applies to the metrics of the queues. The objective is the model's own, and is unchanged."
    if _leaves_out_waiting(queues, since):
        yield (
            "Some requests were not served. If the model's own objective leaves them out, "
            "it flatters a policy that keeps them waiting."
        )


def _leaves_out_waiting(queues: Sequence[Usage], since: float) -> bool:
    queues = [queue for queue in queues if not queue.lends]  # servers that stand idle at the end are not unserved
    if all((queue.start == queue.start).all() for queue in queues):
        return False
    measures = Measures(queues, since)
    return bool(measures.waits.sum() < (1 - _TELLING_SHARE) * measures.total_waiting)


def _whose_wait(name: str, metric: Metric, queues: Sequence[Usage]) -> Iterator[str]:
    for label, group in by_label(queues).items():
        if group[0].kind == "store" and metric.queue in ("", label):
            idle = " They are put back after use, so that is their idle time." * any(store.lends for store in group)
            yield (
                f"In the store {label}, {name} is the wait of the items.{idle} "
                "For the wait of the processes that take them, give the objective mean_taker_wait."
            )
