"""Mean gap to best known of `jobshop-apprentice` and of plain rules, on the field's test sets. No local search."""

import time
from functools import partial
from statistics import fmean

from common import best_known, parser_for, print_table, sweep

import simsched

SIZES = ("15 x 15", "20 x 15", "20 x 20", "30 x 15", "30 x 20", "50 x 15", "50 x 20", "100 x 20")


def measure(policies: list[tuple[str, int]], source: str) -> list[tuple[str, float, float]]:
    problem, found = simsched.load(source), []
    for policy, samples in policies:
        began = time.process_time()
        episode = simsched.run(problem, policy, samples=samples)
        assert episode.verdict.valid
        found.append((problem.name, episode.objective, time.process_time() - began))
    return found


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--samples", type=int, default=512)
    parser.add_argument("--only", nargs="*", help="sets by the start of their names, such as Hurink")
    arguments = parser.parse_args()
    policies = [("mwkr", 1), ("expert", 1), ("jobshop-apprentice", 1), ("jobshop-apprentice", arguments.samples)]
    sets = {size: [f"ta{10 * place + n:02}" for n in range(1, 11)] for place, size in enumerate(SIZES)}
    sets["Taillard 1 to 80"] = [name for names in sets.values() for name in names]
    sets["Lawrence 1 to 40"] = sorted(map(str, (arguments.data / "jobshop" / "standard").glob("la*")))
    sets["Brandimarte"] = sorted(map(str, (arguments.data / "flexible").glob("Mk*")))
    for kind in ("edata", "rdata", "vdata"):
        sets[f"Hurink {kind}"] = sorted(map(str, (arguments.data / "flexible").glob(f"{kind}-*")))
    sets = {label: names for label, names in sets.items() if label.startswith(tuple(arguments.only or [""]))}
    sources, best = list(dict.fromkeys(name for names in sets.values() for name in names)), best_known(arguments.data)
    found = dict(zip(sources, sweep("dispatching", partial(measure, policies), sources, arguments)))
    rows = []
    for label, names in sets.items():
        columns = list(zip(*(found[name] for name in names)))
        gaps = [f"{fmean(value / best[name] - 1 for name, value, _ in column):.1%}" for column in columns]
        rows.append([label, *gaps, *(f"{fmean(seconds for *_, seconds in column):.2f}" for column in columns[2:])])
    sampled = f"best of {arguments.samples}"
    header = ["instances", "mwkr", "expert", "apprentice", sampled, "s of CPU, one pass", f"s of CPU, {sampled}"]
    print_table("Mean gap to best known, and time for one instance", header, rows)


if __name__ == "__main__":
    main()
