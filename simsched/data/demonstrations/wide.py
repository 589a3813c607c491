"""Choice tables with one row for each decision, and columns such as price1, price2 or car_time, bus_time."""

import re
from collections import Counter
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from simsched.core.errors import listing, warn
from simsched.tables.headings import plain_heading
from simsched.tables.names import name_key
from simsched.tables.numbers import MISSING, format_number, parse_number
from simsched.tables.table import FALSE, TEXT, TRUE, Table, require_size

# A heading names an attribute (the stem) and an alternative (the label), as in price1, time_car or car_time.
_LAYOUTS = [
    re.compile(layout)
    for layout in (
        r"(?P<stem>.*?\D)[ _.]?(?P<label>\d+)(?P<unit> ?[(\[].*)?",
        r"(?P<stem>.+)[ _.](?P<label>[^ _.()]+)(?P<unit> ?[(\[].*)?",
        r"(?P<label>[^ _.]+)[ _.](?P<stem>.+)(?P<unit>)",
    )
]
_ENOUGH_ROWS = 100_000  # to see whether a decision has several rows
_AVAILABLE = ("av", "avail", "available", "availability", "feasible")

# For each attribute, the heading of each alternative's column: {"price": {"1": "price1", "2": "price2"}}.
Groups = dict[str, dict[str, str]]


def long_form(table: Table, ours: Collection[str], features: Collection[str] = ()) -> Table:
    """The table with a row for each alternative. A table that is not wide is returned as it is.

    `ours` are the names of the reserved columns. The cells of `chosen` show which layout the headings follow. A table
    that only asks for advice has no such column, and then the model's `features` show it.
    """
    if "candidate" in table or not len(table) or ("decision" in table and _repeats_a_decision(table)):
        return table
    choices = list(map(_choice, table.texts("chosen").tolist()))
    layouts = [_groups([name for name in table.columns if name not in (*ours, *features)], way) for way in _LAYOUTS]
    if "chosen" not in table:
        layouts = [groups for groups in layouts if {_feature(stem, ours) for stem in groups} & set(features)]
    groups = max(layouts, key=lambda groups: (len(_labels(groups).keys() & set(choices)), _size(groups)), default={})
    labels = _labels(groups)
    marks_rows = "chosen" in table and set(choices) <= TRUE | FALSE and not labels.keys() <= set(choices)
    if len(labels) < 2 or marks_rows:
        return table
    # The headings may say alt2 where the choice says 2, or the other way round.
    known = (
        {_choice(re.sub(r"\D", "", key)): key for key in labels} | {"": "", "none": ""} | {key: key for key in labels}
    )
    picks = [known.get(choice, known.get(re.sub(r"^(alt|option|choice)\D*(?=\d)", "", choice))) for choice in choices]
    if None in picks:
        remedy = f"The headings name {listing(labels.values())}; write one of those, or nothing for no choice."
        raise table.error(picks.index(None), "chosen", f"is none of the alternatives. {remedy}")
    warn(f"the table is read as one row for each decision, among the alternatives {listing(labels.values())}.")
    return _lengthened(table, groups, labels, picks, ours)


def _choice(cell: str) -> str:
    """The chosen alternative in one spelling, or "" if the cell is blank."""
    number = parse_number(cell)
    return "" if cell.casefold() in MISSING - {"none"} else name_key(cell) if number is None else format_number(number)


def _repeats_a_decision(table: Table) -> bool:
    keys = list(zip(*(table.texts(name)[:_ENOUGH_ROWS].tolist() for name in ("episode", "demonstrator", "decision"))))
    return len(set(keys)) < len(keys)


def _groups(headings: list[str], layout: re.Pattern[str]) -> Groups:
    """The headings that fit a layout. A label counts only if it shares some attribute with another label."""
    found = [
        (m["stem"].strip(" _.") + (m["unit"] or ""), m["label"], m[0]) for m in map(layout.fullmatch, headings) if m
    ]
    stems = Counter(stem for stem, _, _ in found)
    labels = {name_key(label) for stem, label, _ in found if stems[stem] > 1}
    groups: Groups = {}
    for stem, label, heading in found:
        if name_key(label) in labels:
            groups.setdefault(stem, {})[label] = heading
    return groups


def _labels(groups: Groups) -> dict[str, str]:
    return {name_key(label): label for columns in groups.values() for label in columns}


def _size(groups: Groups) -> int:
    return sum(map(len, groups.values()))


def _feature(stem: str, ours: Collection[str]) -> str:
    if plain_heading(stem) in _AVAILABLE:
        return "feasible"
    return f"candidate_{stem.casefold()}" if stem.casefold() in ours else stem


def _lengthened(
    table: Table, groups: Groups, labels: dict[str, str], picks: list[str | None], ours: Collection[str]
) -> Table:
    count, width = len(table), len(labels)
    spread = {heading for columns in groups.values() for heading in columns.values()}
    require_size(count * width, len(table.columns) - len(spread) + len(groups))
    columns = {name: np.repeat(cells, width) for name, cells in table.columns.items() if name not in spread}
    if "decision" not in table:
        own = next((n for n in columns if plain_heading(n) == "id" and len(set(table.columns[n])) == count), None)
        columns = {"decision": columns.pop(own) if own else np.repeat(table.lines, width).astype(TEXT)} | columns
    columns["candidate"] = np.array(list(labels.values()) * count, TEXT)
    offered = np.array([pick == key for pick in picks for key in labels])
    if "chosen" in table:
        columns["chosen"] = offered.astype(int).astype(TEXT)
    for stem, of_label in groups.items():
        name, by_key = _feature(stem, ours), {name_key(label): table.columns[h] for label, h in of_label.items()}
        absent = np.full(count, "1" if name == "feasible" else "", TEXT)
        cells = np.stack([by_key.get(key, absent) for key in labels], axis=1).ravel()
        columns[f"candidate_{name}" if name in columns else name] = cells
        offered |= cells != ""
    return replace(table, columns=columns, lines=np.repeat(table.lines, width)).take(offered)
