"""Hold the labor floor against its settings over a year, against Erlang C, and a year's CPU time against a week's."""

import argparse
import math
import time
from collections import defaultdict

import numpy as np
from msgspec.structs import replace

import simsched
from simsched.domains.labor import DOMAIN, Floor
from simsched.domains.labor.checker import follow_patients
from simsched.domains.labor.parts import DAY, Length, Mix, Room, Shift, Staff
from simsched.running.episodes import Episode


def timed(floor: Floor, seed: int) -> tuple[Episode, float]:
    started = time.process_time()
    episode = simsched.run(floor, "expert", seed)
    return episode, time.process_time() - started


def print_fidelity(year: Episode) -> None:
    """Lengths are as they came out in the schedule, so expediting shortens some."""
    floor, seen = DOMAIN.realise(year.problem, year.seed), defaultdict(list)
    for patient, stage, _, begun, end, _ in follow_patients(floor, year.schedule).stays:
        if begun is not None and end < floor.closes:
            length = floor.length_for(stage.name, not patient.parity, patient.kind == "induction", patient.epidural)
            seen[length].append(end - begun)
    print("\n| stage | patients | median, minutes | off by | 95th percentile | off by |\n|---|---|---|---|---|---|")
    for length in floor.lengths:
        conditions = [name for name in ("first_birth", "induced", "epidural") if getattr(length, name)]
        measured = zip(np.percentile(seen[length], [50, 95]), (length.median, length.p95))
        cells = " | ".join(f"{value:.0f} | {value / setting - 1:+.1%}" for value, setting in measured)
        print(f"| {', '.join([length.stage, *conditions])} | {len(seen[length])} | {cells} |")
    print("\n| share | setting | measured |\n|---|---|---|")
    for name in ("cesarean_share", "induction_share"):
        print(f"| {name} | {getattr(floor.mix, name):.1%} | {year.metrics[name]:.1%} |")


def print_queue(floor: Floor, seed: int, beds: int = 3, visits: float = 48, minutes: float = 60) -> None:
    queue = replace(
        floor,
        rooms=tuple(Room(f"triage {n}", "triage") for n in range(beds)),
        shifts=(Shift("always", 0, 24),),
        staff=tuple(Staff(f"nurse {n}", "triage", "always") for n in range(beds)),
        mix=Mix(births_per_day=0, other_visits_per_day=visits, admitted_antepartum=0),
        arrivals=(),
        lengths=(Length("triage", minutes * math.log(2)), *floor.lengths),
    )
    offered = visits / DAY * minutes
    queued = offered**beds / math.factorial(beds) / (1 - offered / beds)
    erlang = queued / (queued + sum(offered**n / math.factorial(n) for n in range(beds))) * minutes / (beds - offered)
    waits = [simsched.run(queue, "fifo", seed + n).metrics["mean_wait_minutes"] for n in range(4)]
    print(f"\n| M/M/{beds} | mean wait, minutes |\n|---|---|\n| Erlang C | {erlang:.1f} |")
    print(f"| {len(waits)} runs | {np.mean(waits):.1f} (from {min(waits):.1f} to {max(waits):.1f}) |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    seed = parser.parse_args().seed
    (floor,) = simsched.generate("labor", count=1, days=365)
    weeks = [timed(replace(floor, days=7), seed + n)[1] for n in range(21)][1:]  # the first loads the code
    week = np.mean(weeks)  # of many, as a crowded week takes over twice as long as a quiet one
    year, seconds = timed(floor, seed)
    print("| run with the expert, and its check | CPU seconds | in weeks |\n|---|---|---|")
    for name, taken in (("a week, mean of 20", week), ("the slowest of those", max(weeks)), ("a year", seconds)):
        print(f"| {name} | {taken:.2f} | {taken / week:.0f} |")
    print(f"\nThe year has {len(year.violations)} violations and {len(year.unfinished)} lost patients.")
    print_fidelity(year)
    print_queue(floor, seed)


if __name__ == "__main__":
    main()
