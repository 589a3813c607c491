"""What the benchmark scripts share."""

import argparse
import math
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

from simsched.data.best_known import load_best_known
from simsched.running.checkpoint import resumable

OUT = Path(__file__).parent / "out"
DATA = Path(__file__).parents[2] / "shared" / "data"


def parser_for(description: str | None, parts: Sequence[str] = ()) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    if parts:
        parser.add_argument("parts", nargs="*", default=list(parts), help=f"any of {', '.join(parts)}; by default all")
    parser.add_argument("--data", type=Path, default=DATA, help="the folder of public benchmark files")
    parser.add_argument("--jobs", type=int, default=0, help="processes for sweeps that are not timed")
    parser.add_argument("--scheduler", help="a Dask scheduler for those sweeps")
    parser.add_argument("--resume", action="store_true", help="keep what an earlier run finished")
    return parser


def sweep(
    name: str, work: Callable[[Any], Any], items: Iterable[Any], arguments: argparse.Namespace, timed: bool = False
) -> list[Any]:
    """Results stream to benchmarks/out. Timed work runs alone."""
    path = OUT / f"{name}.jsonl"
    if not arguments.resume:
        path.unlink(missing_ok=True)
    return list(resumable(work, items, 1 if timed else arguments.scheduler or arguments.jobs, path))


def best_known(data: Path) -> dict[str, float]:
    return {
        name: value for path in sorted(data.glob("*/best-known.csv")) for name, value in load_best_known(path).items()
    }


def geometric_mean(values: Iterable[float]) -> float:
    logs = [math.log(value) for value in values]
    return math.exp(sum(logs) / len(logs))


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    lines = [header, ["---"] * len(header), *rows]
    print(f"\n{title}\n", *(f"| {' | '.join(map(str, line))} |" for line in lines), sep="\n", flush=True)
