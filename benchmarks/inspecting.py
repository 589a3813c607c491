"""How long `simsched inspect` takes on 100,000 rows, beside a script that only reads them with pandas.

Both are timed as whole processes, so both include starting Python and importing their libraries.
"""

import json
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

ROWS, STEPS = 100_000, 5


def tables() -> dict[str, pd.DataFrame]:
    rng = np.random.default_rng(0)
    row = np.arange(ROWS)
    job, machine = [f"W{n}" for n in row // STEPS], [f"M{n}" for n in rng.integers(40, size=ROWS)]
    minutes = rng.integers(1, 90, ROWS)
    day = pd.Timestamp("2026-03-02") + pd.to_timedelta(row // STEPS // 100, "D")
    start = pd.Timestamp("2026-03-02") + pd.to_timedelta(row * 3, "min")
    shop = {"job": job, "step": row % STEPS * 10, "machine": machine, "duration (min)": minutes}
    log = {"case": job, "activity": [f"A{n}" for n in row % STEPS], "resource": machine, "start": start}
    return {
        "shop": pd.DataFrame(shop | {"release": day, "due": day + pd.Timedelta(days=9), "customer": machine[::-1]}),
        "shop, unknown headings": pd.DataFrame(dict(zip(("Tilaus", "Vaihe", "Kone", "Kesto (min)"), shop.values()))),
        "log": pd.DataFrame(log | {"end": start + pd.to_timedelta(minutes % 3 + 1, "min")}),
    }


def timed(*command: str) -> tuple[float, float, str]:
    """Returns the seconds by the clock, the seconds of CPU, and the output."""
    before, began = resource.getrusage(resource.RUSAGE_CHILDREN), time.perf_counter()
    output = subprocess.run([sys.executable, *command], check=True, capture_output=True, text=True).stdout
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.perf_counter() - began, sum(after[:2]) - sum(before[:2]), output


def main() -> None:
    print(f"{'table':24}{'seconds':>8}{'CPU':>8}{'pandas CPU':>12}{'ratio':>7}")
    with tempfile.TemporaryDirectory() as folder:
        for name, frame in tables().items():
            frame.to_csv(path := Path(folder) / "table.csv", index=False)
            seconds, cpu, output = timed("-m", "simsched", "inspect", str(path), "--json")
            totals = json.loads(output)["totals"]
            assert totals.get("orders", totals.get("cases")) == ROWS // STEPS, totals
            _, peer, _ = timed("-c", f"import pandas; pandas.read_csv({str(path)!r})")
            print(f"{name:24}{seconds:8.1f}{cpu:8.1f}{peer:12.1f}{cpu / peer:7.1f}")


if __name__ == "__main__":
    main()
