"""What became of a log's rows, and what was assumed on the way."""

from typing import NamedTuple

import numpy as np

from simsched.core.errors import listing

from .cases import Read


class Account(NamedTuple):
    """How a log was read. It is the key `log` in the JSON of `record` and `study`.

    Each operation is either a decision, or is counted in one of `arrival_unknown`, `overlapping`, `no_resource` and
    `unopposed`.

    Attributes:
        rows: The rows or events in the file.
        operations: The operations that they make.
        arrival_unknown: First operations of cases whose arrival the log does not give.
        overlapping: Operations that began before their case was free.
        unopposed: Operations that began with no other case in the queue.
        queue_from: Whether a case queues from the "start" or the "end" of its last operation.
        known_in_advance: The columns taken as known when a case is picked.
        columns_left_out: The columns taken for ids, remarks or outcomes.
        no_resource: Operations that name no resource.
        passed_over: The number of rows that are part of no operation, by reason.
        skipped_lines: The lines of the impossible rows that were skipped.
        pools: The members of each pool that has more than one.
        transit: By activity, the time that a case spends on its way there before it queues.
        sampled: The decisions that list only a sample of their queue.
        sample_size: How many cases each of those lists, or 0 if there are none.
    """

    rows: int
    operations: int
    arrival_unknown: int
    overlapping: int
    unopposed: int
    queue_from: str
    known_in_advance: list[str]
    columns_left_out: list[str]
    no_resource: int
    passed_over: dict[str, int]
    skipped_lines: list[int]
    pools: dict[str, list[str]]
    transit: dict[str, float]
    sampled: int = 0
    sample_size: int = 0

    def lines(self) -> list[str]:
        """The account as sentences."""
        lines = [
            f"The log's {self.rows:,} rows make {self.operations:,} operations. A case is taken to queue at its next "
            f"resource from its arrival or the {self.queue_from} of its last operation (--queue-from)."
        ]
        if self.passed_over:
            lines.append(f"Rows passed over: {'; '.join(f'{n:,} ({why})' for why, n in self.passed_over.items())}.")
        nobody = f"{self.no_resource:,} with no resource, " * bool(self.no_resource)
        lines.append(
            f"Not decisions: {self.arrival_unknown:,} first operations with no arrival time, {self.overlapping:,} "
            f"that began before the case was free, {nobody}and {self.unopposed:,} with no one else in the queue."
        )
        if self.sampled:
            lines.append(
                f"Long queues are sampled: {self.sampled:,} decisions list the chosen case and {self.sample_size - 1} "
                "others drawn at random. Agreement is measured on whole queues only. `record --whole-queues` lists all."
            )
        if self.pools:
            pools = listing((f"{pool} ({listing(members, 4)})" for pool, members in self.pools.items()), 6)
            lines.append(f"Taken to share a queue: {pools}. A table of resource and pool corrects that (--with).")
        if self.transit:
            times = listing((f"{name} ({time:.3g})" for name, time in self.transit.items()), 6)
            lines.append(f"Hours taken to be spent on the way, before a case queues: {times}.")
        if self.known_in_advance:
            lines.append(f"Taken as known in advance: {listing(self.known_in_advance)} (--ignore any that was not).")
        if self.columns_left_out:
            lines.append(f"Left out as ids, remarks or outcomes: {listing(self.columns_left_out)}. --known keeps one.")
        return lines

    def __str__(self) -> str:
        return "\n".join(self.lines())


def account_for(read: Read, sizes: np.ndarray, listed: np.ndarray) -> Account:
    """`sizes` has the length of the queue at each decision, and `listed` how many of its cases are recorded."""
    events, log, given, arrival_unknown, transit = read
    operations = [operation for case in log.cases for operation in case.operations]
    no_resource = sum(not operation.resource for operation in operations)
    queued = sum(operation.ready is not None for operation in operations)
    return Account(
        events.rows_read,
        len(operations),
        arrival_unknown,
        len(operations) - queued - no_resource - arrival_unknown,
        queued - len(sizes),
        log.queue_from,
        [*given.in_advance, *["the real durations"] * log.durations_known],
        given.left_out,
        no_resource,
        dict(events.passed_over),
        list(events.skipped_lines),
        {pool: [one.name for one in members] for pool, members in log.pools.items() if len(members) > 1},
        transit,
        int((listed < sizes).sum()),
        int(listed[listed < sizes].max(initial=0)),
    )
