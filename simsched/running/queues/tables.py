"""What happened in a model's queues, as pandas frames and as an event log."""

from collections.abc import Iterator, Sequence
from numbers import Real
from typing import TYPE_CHECKING

import numpy as np

from simsched.core.errors import SimschedError, unknown
from simsched.tables.writing import PathLike, csv_text, guarded, require_csv_name, write_atomically

from . import history
from .ledger import OUTCOMES, Usage, by_label

if TYPE_CHECKING:
    import pandas

COLUMNS = ("queue", "item", "requested", "start", "end", "outcome", "wait")
_PERCENTILES = (50, 90, 95)


def _listed(queues: Sequence[Usage]) -> Iterator[tuple[str, list[Usage]]]:
    """Each label with its queues. Where a store lends its items, the takers are a queue in their own right."""
    for label, group in by_label(queues).items():
        yield label, group
        if takers := [queue.takers for queue in group if queue.lends and queue.takers is not None]:
            yield f"{label} takers", takers


def requests_frame(queues: Sequence[Usage]) -> "pandas.DataFrame":
    import pandas

    parts = [
        pandas.DataFrame(_columns(label, queue))
        for label, group in _listed(queues)
        for queue in group
        if len(queue.outcome)
    ]
    if len(parts) < 2:
        return parts[0] if parts else pandas.DataFrame(columns=list(COLUMNS))
    return pandas.concat(parts).sort_values("requested", kind="stable", ignore_index=True)


def _columns(label: str, queue: Usage) -> dict[str, object]:
    items = [job if item is None else item for item, job in zip(queue.items, queue.jobs)]
    outcomes = np.array(OUTCOMES, object)[queue.outcome]
    own = label, items, queue.requested, queue.start, queue.end, outcomes, queue.start - queue.requested
    features = {f"{name}_feature" if name in COLUMNS else name: values for name, values in queue.features.items()}
    return dict(zip(COLUMNS, own)) | features


def history_frame(queues: Sequence[Usage]) -> "pandas.DataFrame":
    import pandas

    parts = []
    for label, group in _listed(queues):
        counts = {"waiting": history.queue_length(group), "in_use": history.in_use(group)}
        if any(map(history.is_limited, group)):
            counts["capacity"] = history.capacity(group)
        times = np.unique(np.concatenate([history.span_of(group), *(steps.times for steps in counts.values())]))
        levels = {name: steps.at(times) for name, steps in counts.items()}
        parts.append(pandas.DataFrame({"queue": label, "time": times, **levels}))
    frame = pandas.concat(parts, ignore_index=True) if parts else pandas.DataFrame()
    return frame.reindex(columns=["queue", "time", "waiting", "in_use", "capacity"])


def waits_frame(
    requests: "pandas.DataFrame", by: Sequence[str], within: float | None, since: float, closed: float
) -> "pandas.DataFrame":
    import pandas

    for name in by:
        if name not in requests:
            raise unknown("feature", name, [column for column in requests if column not in COLUMNS[1:]])
    counted = requests[requests["requested"] >= since]
    keys = [counted[name] for name in by]
    waits = counted["wait"].astype(float).groupby(keys, dropna=False)
    columns = {"requests": waits.size(), "served": waits.count(), "mean_wait": waits.mean()}
    columns |= {f"p{share}_wait": waits.quantile(share / 100) for share in _PERCENTILES} | {"max_wait": waits.max()}
    if within is not None:
        undecided = (counted["outcome"] == "waiting") & (closed - counted["requested"] <= within)
        in_time = (counted["wait"] <= within).astype(float).mask(undecided)
        columns[f"served_within_{within:g}"] = in_time.groupby(keys, dropna=False).mean()
    return pandas.DataFrame(columns)


def save_frame(frame: "pandas.DataFrame", path: PathLike) -> None:
    """Writes a frame as CSV. A frame of requests becomes an event log, with a row for each finished service."""
    require_csv_name(path)
    if set(COLUMNS) <= set(frame.columns):
        frame = _event_log(frame)
    elif any(frame.index.names):
        frame = frame.reset_index()
    rows = (map(_cell, row) for row in frame.itertuples(index=False, name=None))
    write_atomically(path, csv_text([list(map(_cell, frame.columns)), *map(list, rows)]))


def _event_log(requests: "pandas.DataFrame") -> "pandas.DataFrame":
    done = requests.dropna(subset=["start", "end"])
    if done.empty:
        raise SimschedError("no request was served to its end, so there is no event log to write. Run it for longer.")
    resource = done["server"].fillna(done["queue"]) if "server" in done else done["queue"]
    numbers: dict[int, str] = {}  # for the model's own objects, whose text need not tell them apart
    cases = [
        item if isinstance(item, str | Real) else numbers.setdefault(id(item), f"item {len(numbers) + 1}")
        for item in done["item"]
    ]
    log = {"case": cases, "activity": done["queue"], "resource": resource, "arrival": done["requested"]}
    log |= {"start": done["start"], "end": done["end"]}
    features = done.drop(columns=[*COLUMNS, "server"], errors="ignore")
    features = features.rename(columns={name: f"{name}_feature" for name in log})
    return features.assign(**log)[[*log, *features.columns]]


def _cell(value: object) -> str:
    if isinstance(value, float):
        return "" if value != value else str(value).removesuffix(".0")
    return "" if value is None else str(value) if isinstance(value, int) else guarded(str(value))
