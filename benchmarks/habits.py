"""How well `optimize --like` keeps a planner's habits, and what it gains.

routes    a carrier's last 49 days, each planned from the days before it, beside the published count of legs
overfull  what is said on the days whose demand exceeds the stated capacity
shops     three mock planners with known habits, and one who plans at random
scale     time and memory of `train` on a year of 500 stops a day
"""

import argparse
import datetime
import resource
import subprocess
import sys
import tempfile
import time
import warnings
from collections import Counter
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas
from common import parser_for, print_table
from planners import AT_RANDOM, PLANNERS, Planner, orders

import simsched
from simsched.core.schedule import Schedule, grouped
from simsched.domains.jobshop import Shop

TEST_DAYS = 49
DEPOT = "Depot"
OF_THE_CASE = Planner(
    "product",
    {"Shaft": ("Lathe1",), "Pin": ("Lathe1",), "Flange": ("Lathe2",), "Housing": ("Mill1",)}
    | {"Bracket": ("Mill2",), "Plate": ("Mill2",)},
    ("customer", "Borg|Elko"),
    "family",
    ("Saw", "Lathe1", "Lathe2", "Mill1", "Mill2", "Drill", "Grind", "Paint"),
)


def legs_of(routes: list[list[str]]) -> set[tuple[str, str]]:
    return {leg for route in routes for leg in pairwise([DEPOT, *route, DEPOT])}


def routes_in(schedule: Schedule) -> list[list[str]]:
    return [[entry.task for entry in route] for route in grouped(schedule, "agent").values()]


def carrier_days(arguments: argparse.Namespace, overfull: bool) -> Iterator[tuple[str, Path, Path, list[list[str]]]]:
    """Yields each day's date, its stops in a file, the days before it in another, and the planners' routes."""
    folder = arguments.data / "planners"
    history, fleets = pandas.read_csv(folder / "history.csv"), pandas.read_csv(folder / "fleets.csv", index_col="date")
    dates = sorted(set(history.date))
    dates = dates[-2 * TEST_DAYS : -TEST_DAYS] if arguments.tuning else dates[-TEST_DAYS:]
    too_much = history.groupby("date").demand.sum() > fleets["count"] * fleets.capacity
    with tempfile.TemporaryDirectory() as scratch:
        today, past = Path(scratch, "today.csv"), Path(scratch, "history.csv")
        for date in [date for date in dates if too_much[date] == overfull][:: arguments.every]:
            day = history[history.date == date]
            day[["date", "stop", "demand"]].sort_values("stop").to_csv(today, index=False)
            history[history.date < date].to_csv(past, index=False)
            with simsched.reading(side_tables=[folder / "travel.csv", folder / "fleets.csv"]):
                yield date, today, past, [list(route.stop) for _, route in day.groupby("vehicle")]


def routes(arguments: argparse.Namespace) -> None:
    travel = pandas.read_csv(arguments.data / "planners" / "travel.csv", index_col=0)
    rows: dict[str, list[tuple[float, float, bool]]] = {}
    for _, today, past, planned in carrier_days(arguments, overfull=False):
        theirs, plans = legs_of(planned), {"the planners": (planned, True)}
        for gain in arguments.gains:
            how = {} if gain == "plain" else {"like": past, "gain": float(gain)}
            result = simsched.optimize(today, time_limit=arguments.seconds, **how)
            plans[gain if gain == "plain" else f"--gain {gain}"] = routes_in(result.schedule), result.verdict.valid
        for name, (plan, valid) in plans.items():
            ours = legs_of(plan)
            rows.setdefault(name, []).append((len(theirs - ours) / len(theirs), sum(travel.at[x] for x in ours), valid))
    their_km = np.mean([km for _, km, _ in rows["the planners"]])
    means = {name: np.mean(days, axis=0) for name, days in rows.items()}
    print_table(
        f"{len(rows['the planners'])} days, {arguments.seconds:g} s each. Counting by weekday misses 31.2% at 607 km.",
        ("plan", "legs missed", "km", "against the planners", "days with a feasible plan"),
        (
            (name, f"{missed:.1%}", f"{km:.1f}", f"{km / their_km - 1:+.1%}", f"{valid:.0%}")
            for name, (missed, km, valid) in means.items()
        ),
    )


def overfull(arguments: argparse.Namespace) -> None:
    for date, today, past, _ in carrier_days(arguments, overfull=True):
        result = simsched.optimize(today, time_limit=min(arguments.seconds, 4), like=past)
        print(date, result.status, *result.notes)


def shop_weeks(arguments: argparse.Namespace) -> Iterator[tuple[str, Planner, object, Shop, Schedule]]:
    case = arguments.data.parent / "cases" / "habits"
    if case.is_dir():
        planned = simsched.run(case / "week6-as-planned.xlsx", "recorded").schedule
        yield "the workbooks", OF_THE_CASE, case / "past", simsched.load(case / "week6.xlsx"), planned
    for name, planner in PLANNERS.items():
        yield name, planner, [planner.planned(orders(seed)) for seed in range(5)], orders(5), planner.plan(orders(5))


def shops(arguments: argparse.Namespace) -> None:
    rows = []
    for name, planner, past, week, planned in shop_weeks(arguments):
        rows.append((name, "the planner", *(f"{value:.3g}" for value in planner.measures(week, planned).values()), ""))
        for gain in arguments.shop_gains:
            how = {} if gain == "plain" else {"like": past, "gain": float(gain)}
            result = simsched.optimize(week, time_limit=arguments.seconds, objective="total_tardiness", **how)
            assert result.verdict.valid
            figures = (f"{value:.3g}" for value in planner.measures(week, result.schedule).values())
            rows.append((name, gain, *figures, f"{result.likeness:.0%}" if how else ""))
            if gain == "0.6":
                print(name, *result.habits, sep="\n  ")
    header = (
        "planner",
        "gain",
        "tardiness (h)",
        "on usual machines",
        "changes",
        "flow time of the favoured (h)",
        "likeness",
    )
    print_table(f"The sixth week, planned from five in {arguments.seconds:g} s", header, rows)
    named = Counter(
        bool(simsched.optimize(orders(5), time_limit=1, like=weeks, gain=0).habits)
        for weeks in ([AT_RANDOM.planned(orders(10 * turn + seed)) for seed in range(5)] for turn in range(10))
    )
    print(f"\nHabits were named for {named[True]} of {named.total()} planners who plan at random.")


def write_year(path: Path, stops: int = 500, customers: int = 1500, days: int = 365) -> None:
    """Each weekday has its own standing rounds of 25 stops, of which a day lacks a few."""
    rng = np.random.default_rng(0)
    points = rng.uniform(-30, 30, (customers, 2)).round(2)
    standing = []
    for _ in range(7):
        served = rng.permutation(customers)[: round(stops * 1.1)]
        sectors = np.array_split(served[np.argsort(np.arctan2(*points[served].T))], stops // 25)
        standing.append(
            [sector[np.argsort(np.hypot(*points[sector].T) * rng.uniform(1, 2, len(sector)))] for sector in sectors]
        )
    lines = ["date,vehicle,stop,x (km),y (km),demand", ",,Depot,0,0,0"]
    for day in range(days):
        date = datetime.date(2025, 1, 1) + datetime.timedelta(day)
        absent = set(rng.permutation(np.concatenate(standing[day % 7]))[stops:].tolist())
        for van, route in enumerate(standing[day % 7], 1):
            lines += (f"{date},van {van},C{c},{points[c, 0]},{points[c, 1]},1" for c in route if c not in absent)
    path.write_text("\n".join(lines) + "\n")


def scale(arguments: argparse.Namespace) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        write_year(history := Path(scratch, "history.csv"))
        began = time.perf_counter()
        subprocess.run(
            [sys.executable, "-m", "simsched", "train", history, "--out", Path(scratch, "m.json")], check=True
        )
        seconds, used = time.perf_counter() - began, resource.getrusage(resource.RUSAGE_CHILDREN)
        row = f"{seconds:.0f}", f"{used.ru_utime + used.ru_stime:.0f}", f"{used.ru_maxrss / 2**20:.2f}"
        size = f"{Path(scratch, 'm.json').stat().st_size / 2**20:.1f}"
    print_table("A year of 500 stops a day", ("seconds", "CPU seconds", "peak GB", "model MB"), [(*row, size)])


if __name__ == "__main__":
    parts = {"scale": scale, "routes": routes, "overfull": overfull, "shops": shops}
    parser = parser_for(__doc__, list(parts))
    parser.add_argument("--seconds", type=float, default=8, help="the time limit of each plan, learning included")
    parser.add_argument("--gains", nargs="+", default=["0", "0.5", "1", "plain"], help="for the routes")
    parser.add_argument("--shop-gains", nargs="+", default=["0", "0.6", "1", "plain"])
    parser.add_argument("--every", type=int, default=1, help="plan only every so many of the days")
    parser.add_argument("--tuning", action="store_true", help="take the 49 days before the test days")
    given = parser.parse_args()
    warnings.simplefilter("ignore", simsched.SimschedWarning)
    for part in given.parts:
        parts[part](given)
