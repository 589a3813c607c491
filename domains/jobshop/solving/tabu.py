"""Tabu search on the critical path, compiled. Importing this loads Numba.

A move takes an operation of a critical block to the block's front or back, or an end of the block inwards (Zhang et
al., 2007), or a critical operation to another machine. Its effect is estimated from heads and tails, as by Balas and
Vazacopoulos (1998), whose conditions also rule out most cycles. The rest are found and undone.
"""

import random
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from simsched.core.compiling import compiled, inlined

# The parts of the main loop are copied into it before compiling, which makes it a tenth faster than `inlined` does.
_spliced: Any = partial(compiled, inline="always")

NONE = -1
BEFORE, AFTER, MACHINE = range(3)  # rows of `links`: an operation's neighbours on its machine, and that machine
ORIGIN, TARGET, TO_MACHINE, BEHIND = range(4)  # columns of `moves`: two places on the path, and where it then stands
MOST_TRANSFERS, MOST_SHIFTS = 3, 5  # how many moves the list has room for, for each operation
_FIRST_INWARDS, _LAST_INWARDS, _SWAP = 2, 3, 4  # places among the five kinds of shift in `_list_shifts`
TABU_SLOTS = 1 << 18  # of the hash table of arcs. A collision only forbids another move for a few steps.
_PRIME_SLOTS = TABU_SLOTS - 5
_SCATTER_BEFORE, _SCATTER_AFTER = 40503, 2654435761  # Knuth's multipliers for hashing 16 and 32 bits
_JUST_ABOVE_ZERO = 1e-300  # an estimate's sign says whether its move is tabu, so it must never be 0


class Data(NamedTuple):
    job_before: np.ndarray
    job_after: np.ndarray
    release: np.ndarray
    first_option: np.ndarray  # an operation's options run from here to the next operation's first
    option_machine: np.ndarray
    option_duration: np.ndarray
    family: np.ndarray
    setups: np.ndarray  # by machine, family before and family after; empty if there are none


class State(NamedTuple):
    links: np.ndarray
    first: np.ndarray  # by machine
    duration: np.ndarray
    head: np.ndarray  # earliest start
    tail: np.ndarray  # from its start to the end of the schedule
    order: np.ndarray
    scratch: np.ndarray
    trial: np.ndarray
    path: np.ndarray
    moves: np.ndarray  # those listed for this step
    values: np.ndarray  # each one's estimate of the makespan, negative if it is tabu
    tabu: np.ndarray  # until which step an arc may not come back


@inlined
def _setup(data: Data, machine: int, before: int, after: int) -> float:
    if len(data.setups) == 0 or before == NONE or after == NONE:
        return 0.0
    return data.setups[machine, data.family[before], data.family[after]]


@inlined
def _end(state: State, n: int) -> float:
    return 0.0 if n == NONE else state.head[n] + state.duration[n]


@inlined
def _tail(state: State, n: int) -> float:
    return 0.0 if n == NONE else state.tail[n]


@inlined
def _slot(before: int, after: int) -> int:
    return (before * _SCATTER_BEFORE + after * _SCATTER_AFTER) % _PRIME_SLOTS


@compiled
def retime(data: Data, state: State) -> float:
    """Renews the heads, tails and topological order. Returns the makespan, or infinity if there is a cycle."""
    links, waiting, order, count = state.links, state.scratch, state.order, 0
    for n in range(len(order)):
        waiting[n] = (data.job_before[n] != NONE) + (links[BEFORE, n] != NONE)
        if waiting[n] == 0:
            order[count] = n
            count += 1
    makespan, done = 0.0, 0
    while done < count:
        n = order[done]
        done += 1
        free = _end(state, links[BEFORE, n]) + _setup(data, links[MACHINE, n], links[BEFORE, n], n)
        state.head[n] = max(data.release[n], _end(state, data.job_before[n]), free)
        makespan = max(makespan, state.head[n] + state.duration[n])
        for following in (data.job_after[n], links[AFTER, n]):
            if following != NONE:
                waiting[following] -= 1
                if waiting[following] == 0:
                    order[count] = following
                    count += 1
    if count < len(order):
        return np.inf
    for place in range(count - 1, -1, -1):
        n = order[place]
        rest = _tail(state, links[AFTER, n]) + _setup(data, links[MACHINE, n], n, links[AFTER, n])
        state.tail[n] = state.duration[n] + max(_tail(state, data.job_after[n]), rest)
    return makespan


@compiled
def _relink(data: Data, state: State, n: int, machine: int, behind: int) -> None:
    """Puts `n` on `machine` right behind another operation, or first."""
    links = state.links
    before, after = links[BEFORE, n], links[AFTER, n]
    if before == NONE:
        state.first[links[MACHINE, n]] = after
    else:
        links[AFTER, before] = after
    if after != NONE:
        links[BEFORE, after] = before
    if behind == NONE:
        after = state.first[machine]
        state.first[machine] = n
    else:
        after = links[AFTER, behind]
        links[AFTER, behind] = n
    if after != NONE:
        links[BEFORE, after] = n
    links[BEFORE, n], links[AFTER, n], links[MACHINE, n] = behind, after, machine
    for option in range(data.first_option[n], data.first_option[n + 1]):
        if data.option_machine[option] == machine:
            state.duration[n] = data.option_duration[option]


@inlined
def _critical_path(data: Data, state: State, makespan: float, path: np.ndarray) -> int:
    """Fills `path` from its end backwards with a random longest path, and returns where that begins."""
    n, seen = NONE, 0
    for other in range(len(path)):
        if _end(state, other) == makespan:
            seen += 1
            if random.random() * seen < 1:
                n = other
    place = len(path)
    while n != NONE:
        place -= 1
        path[place] = n
        in_job, on_machine = data.job_before[n], state.links[BEFORE, n]
        by_job = in_job != NONE and _end(state, in_job) == state.head[n]
        free = _end(state, on_machine) + _setup(data, state.links[MACHINE, n], on_machine, n)
        by_machine = on_machine != NONE and free == state.head[n]
        n = on_machine if by_machine and (not by_job or random.random() < 0.5) else in_job if by_job else NONE
    return place


@inlined
def _estimate_shift(data: Data, state: State, path: np.ndarray, origin: int, target: int, step: int) -> float:
    """Returns the longest path through the block once path[origin] has passed path[target]; negative if tabu."""
    n, other, forward = path[origin], path[target], origin < target
    if forward:
        follower = data.job_after[n]
        if follower == other or (follower != NONE and state.tail[other] < state.tail[follower]):
            return np.inf
    elif data.job_before[n] == other or _end(state, other) < _end(state, data.job_before[n]):
        return np.inf
    low, high, machine = min(origin, target), max(origin, target), state.links[MACHINE, n]
    previous, tabu = state.links[BEFORE, path[low]], False
    end = _end(state, previous)
    for place in range(low, high + 1):
        k = n if place == target else path[place + 1] if forward else path[place - 1]
        if k != n and state.tabu[_slot(k, n) if forward else _slot(n, k)] > step:
            tabu = True
        ready = max(data.release[k], _end(state, data.job_before[k]))
        state.trial[place] = max(ready, end + _setup(data, machine, previous, k))
        end, previous = state.trial[place] + state.duration[k], k
    following = state.links[AFTER, path[high]]
    tail, longest = _tail(state, following), _JUST_ABOVE_ZERO
    for place in range(high, low - 1, -1):
        k = n if place == target else path[place + 1] if forward else path[place - 1]
        tail = state.duration[k] + max(_tail(state, data.job_after[k]), tail + _setup(data, machine, k, following))
        longest, following = max(longest, state.trial[place] + tail), k
    return -longest if tabu else longest


@inlined
def _best_place(data: Data, state: State, n: int, option: int) -> tuple[float, int]:
    """Returns the shortest path through `n` on another machine, and the operation that it then stands behind."""
    machine, earlier, later = data.option_machine[option], data.job_before[n], data.job_after[n]
    ready, rest = max(data.release[n], _end(state, earlier)), _tail(state, later)
    best, best_behind, before, after = np.inf, NONE, NONE, state.first[machine]
    while before == NONE or later == NONE or (before != later and state.head[before] < _end(state, later)):
        if after == NONE or earlier == NONE or (after != earlier and _end(state, after) > state.head[earlier]):
            length = max(ready, _end(state, before) + _setup(data, machine, before, n)) + data.option_duration[option]
            length += max(rest, _tail(state, after) + _setup(data, machine, n, after))
            if length < best:
                best, best_behind = length, before
        if after == NONE:
            break
        before, after = after, state.links[AFTER, after]
    return best, best_behind


@_spliced
def _write(state: State, row: int, origin: int, target: int, machine: int, behind: int) -> None:
    moves = state.moves
    moves[row, ORIGIN], moves[row, TARGET], moves[row, TO_MACHINE], moves[row, BEHIND] = origin, target, machine, behind


@_spliced
def _list_transfers(data: Data, state: State, place: int, listed: int, step: int) -> int:
    """Lists the moves of the operation at a place on the path to other machines. Returns the new length of the list."""
    n, count = state.path[place], len(state.order)
    for option in range(data.first_option[n], data.first_option[n + 1]):
        machine = data.option_machine[option]
        if machine != state.links[MACHINE, n] and listed < MOST_TRANSFERS * count:
            length, behind = _best_place(data, state, n, option)
            state.values[listed] = -length if state.tabu[_slot(n, count + machine)] > step else length
            _write(state, listed, place, NONE, machine, behind)
            listed += length < np.inf
    return listed


@_spliced
def _list_shifts(data: Data, state: State, first: int, last: int, listed: int, step: int) -> int:
    """Lists the moves within the block between two places on the path. Returns the new length of the list."""
    path, links = state.path, state.links
    for inner in range(first, last):
        mirror = first + last - inner
        shifts = (inner, last), (mirror, first), (first, inner), (last, mirror), (inner, inner + 1)
        for kind, (origin, target) in enumerate(shifts):
            # A swap at an end is listed already, and one inside a block helps only by saving a setup.
            inwards = kind in (_FIRST_INWARDS, _LAST_INWARDS)
            if (inwards and abs(origin - target) <= 1) or (kind == _SWAP and len(data.setups) == 0):
                continue
            state.values[listed] = _estimate_shift(data, state, path, origin, target, step)
            behind = path[target] if origin < target else links[BEFORE, path[target]]
            _write(state, listed, origin, target, links[MACHINE, path[last]], behind)
            listed += state.values[listed] < np.inf
    return listed


@_spliced
def _choose(values: np.ndarray, listed: int, record: float) -> int:
    """Returns the best move that is not tabu or that promises a record. If there is none, it returns any."""
    chosen, lowest, ties = int(random.random() * listed), np.inf, 0
    for move in range(listed):
        value = abs(values[move])
        if (values[move] > 0 or value < record) and value <= lowest:
            ties = 1 if value < lowest else ties + 1
            lowest = value
            if random.random() * ties < 1:
                chosen = move
    return chosen


@_spliced
def _make(data: Data, state: State, move: int, until: int) -> float:
    """Makes a move, and forbids undoing it before step `until`. One that makes a cycle is undone and forbidden itself.

    Returns the makespan.
    """
    origin, target, machine = state.moves[move, ORIGIN], state.moves[move, TARGET], state.moves[move, TO_MACHINE]
    path, count, n = state.path, len(state.order), state.path[origin]
    was_on, was_behind = state.links[MACHINE, n], state.links[BEFORE, n]
    if target == NONE:
        state.tabu[_slot(n, count + was_on)] = until
    else:
        for place in range(min(origin, target), max(origin, target) + 1):
            state.tabu[_slot(n, path[place]) if origin < target else _slot(path[place], n)] = until
    _relink(data, state, n, machine, state.moves[move, BEHIND])
    makespan = retime(data, state)
    if makespan == np.inf:
        _relink(data, state, n, was_on, was_behind)
        makespan = retime(data, state)
        state.tabu[_slot(n, count + machine)] = until
        if target != NONE:
            state.tabu[_slot(path[target], n) if origin < target else _slot(n, path[target])] = until
    return makespan


@compiled
def search(
    data: Data,
    state: State,
    best: np.ndarray,
    first_step: int,
    steps: int,
    record: float,
    floor: float,
    tenure: int,
    seed: int,
) -> float:
    """Takes some steps and returns the new record. `best` gets the order and machines of a schedule that sets one."""
    random.seed(seed)  # Numba's own generator, one for each thread
    links, path, count = state.links, state.path, len(state.order)
    makespan = retime(data, state)
    for step in range(first_step, first_step + steps):
        listed, block = 0, _critical_path(data, state, makespan, path)
        for place in range(block, count):
            listed = _list_transfers(data, state, place, listed, step)
            if place + 1 == count or links[AFTER, path[place]] != path[place + 1]:
                listed, block = _list_shifts(data, state, block, place, listed, step), place + 1
        if listed == 0:
            continue
        move = _choose(state.values, listed, record)
        makespan = _make(data, state, move, step + int(tenure * (1 + random.random())))
        if makespan < record:
            record = makespan
            for n in range(count):
                best[0, n], best[1, n] = state.order[n], links[MACHINE, n]
            if record <= floor:
                break
    return record
