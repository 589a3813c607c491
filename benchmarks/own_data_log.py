"""Learn from the first 70% of an event log, and predict the rest, under each reading of the log."""

import argparse
import warnings
from pathlib import Path

import simsched


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("log", type=Path)
    parser.add_argument("--without", metavar="COLUMN", help="add a row that ignores this column")
    parser.add_argument("--validate", action="store_true", help="stay inside the first 70%%, to choose features")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", simsched.SimschedWarning)
    readings = {"default": (None, []), "`--queue-from end`": ("end", [])}
    if arguments.without:
        readings[f"`--ignore '{arguments.without}'`"] = (None, [arguments.without])
    print("| reading | decisions tested | top-1 | best single feature | chance |\n|---|---|---|---|---|")
    for name, (queue_from, ignore) in readings.items():
        with simsched.reading(ignore=ignore):
            earlier, later = simsched.split(simsched.record(log=arguments.log, queue_from=queue_from), 0.3)
        if arguments.validate:
            earlier, later = simsched.split(earlier, 0.35)
        result = simsched.evaluate(simsched.train(earlier), later)
        single = result.best_single_feature
        rule = f"{single.top1:.1%} ({single.rule} {single.name})"
        print(f"| {name} | {result.decisions} | {result.top1:.1%} | {rule} | {result.chance:.1%} |", flush=True)


if __name__ == "__main__":
    main()
