"""Copies the table and two pictures of a run of `simsched paper` into docs/benchmarks.md."""

import argparse
import re
import shutil
from pathlib import Path

DOCS = Path(__file__).parents[1] / "docs"
PICTURES = ("formulations.png", "sensitivity.png")
TABLE = re.compile(r"(?<=<!-- figures -->\n).*(?=<!-- end -->)", re.DOTALL)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="what --out named")
    folder, page = parser.parse_args().folder, DOCS / "benchmarks.md"
    table = (folder / "figures.md").read_text(encoding="utf-8")
    page.write_text(TABLE.sub(lambda _: f"\n{table}\n", page.read_text(encoding="utf-8")), encoding="utf-8")
    for name in PICTURES:
        shutil.copy(folder / name, DOCS / "pictures" / name)


if __name__ == "__main__":
    main()
