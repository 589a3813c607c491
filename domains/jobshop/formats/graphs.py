"""Flexible shops whose operations form a graph, in the layout of Birgin and others (2014)."""

from graphlib import CycleError, TopologicalSorter

from simsched.core.errors import SimschedError, located
from simsched.core.validation import require_count
from simsched.tables.numbers import whole

from ..problem import MAX_MACHINES, MAX_OPERATIONS, Job, Operation, Shop
from .layouts import Block, Row, operation_of


def is_graph(block: Block) -> bool:
    """Whether the block has a header of three counts, a short line for each arc, and a line for each operation."""
    if len(block.header.numbers) != 3 or not block.rows:
        return False
    (operations, arcs, _), rows = block.header.numbers, block.rows
    if len(rows) == operations + arcs and _lists_machines(rows[-1]):
        return not arcs or len(rows[0].numbers) in (2, 3)
    # One that is cut short has neither a row for each job nor Taillard's two.
    return len(rows) not in (operations, 2 * operations) and all(len(row.numbers) == 2 for row in rows[:3])


def _lists_machines(row: Row) -> bool:
    return len(row.numbers) == 1 + 2 * row.numbers[0] > 1


def shop_of_graph(block: Block) -> Shop:
    """Each chain of operations becomes a job, whose steps keep the file's numbers. Other arcs become `after`."""
    with located(f"line {block.header.line}"):
        kinds = ("operations", "arcs", "machines")
        count, arcs, machines = (whole(n, f"the number of {kind}") for n, kind in zip(block.header.numbers, kinds))
        require_count(count, "operations", MAX_OPERATIONS)
        require_count(machines, "machines", MAX_MACHINES)
        if len(block.rows) != arcs + count:
            raise SimschedError(
                f"{arcs} arcs and {count} operations take {arcs + count} lines, and there are {len(block.rows)}. "
                "Complete the file, or correct the numbers."
            )
    before = _predecessors(block.rows[:arcs], count)
    names = {float(number): str(number) for number in range(machines)}
    modes = [_modes(row, names) for row in block.rows[arcs:]]
    chains: list[list[int]] = []
    chain_of: dict[int, int] = {}
    for number in _in_order(before):
        chain = next((chain_of[other] for other in before[number] if chains[chain_of[other]][-1] == other), len(chains))
        chains += [[]] * (chain == len(chains))
        chains[chain_of.setdefault(number, chain)].append(number)
    chains.sort()
    job_of = {number: job for job, chain in enumerate(chains) for number in chain}

    def operation(number: int) -> Operation:
        after = tuple(f"{job_of[other]}/{other}" for other in before[number] if job_of[other] != job_of[number])
        return Operation(modes[number], step=str(number), after=after)

    jobs = tuple(Job(str(job), tuple(map(operation, chain))) for job, chain in enumerate(chains))
    return Shop(name=block.name, machines=tuple(names.values()), jobs=jobs)


def _predecessors(rows: list[Row], count: int) -> list[dict[int, int]]:
    """Returns each operation's predecessors, with the line that names each."""
    before: list[dict[int, int]] = [{} for _ in range(count)]
    for line, numbers in rows:
        if len(numbers) not in (2, 3) or not all(n.is_integer() and 0 <= n < count for n in numbers[:2]):
            raise SimschedError(f"line {line} is not an arc. Give two operations, each from 0 to {count - 1}.")
        before[int(numbers[1])][int(numbers[0])] = line
    return before


def _in_order(before: list[dict[int, int]]) -> list[int]:
    try:
        return list(TopologicalSorter(dict(enumerate(before))).static_order())
    except CycleError as error:
        first, then = error.args[1][:2]
        raise SimschedError(
            f"line {before[then][first]}: this arc is part of a circle. Remove one of its arcs."
        ) from None


def _modes(row: Row, names: dict[float, str]) -> dict[str, float]:
    with located(f"line {row.line}"):
        if not _lists_machines(row):
            raise SimschedError("the counts do not add up. Give a count, then that many pairs of machine and duration.")
        return operation_of(list(zip(row.numbers[1::2], row.numbers[2::2])), names).machines
