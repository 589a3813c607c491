"""A separate package adds a domain and a policy, and every command takes them."""

import json
import os
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

import pytest

from tests.web.serving import finish, launched, served, visit, watched_page

PACKAGE = Path(__file__).parent / "simsched-bakery"


def wheel_of(package, folder):
    """Made here, since a build back end would have to be downloaded."""
    project = tomllib.loads((package / "pyproject.toml").read_text())["project"]
    stem = f"{project['name'].replace('-', '_')}-{project['version']}"
    groups = project["entry-points"].items()
    described = {
        "METADATA": f"Metadata-Version: 2.1\nName: {project['name']}\nVersion: {project['version']}\n",
        "WHEEL": "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n",
        "entry_points.txt": "".join(f"[{g}]\n" + "".join(f"{k} = {v}\n" for k, v in e.items()) for g, e in groups),
        "RECORD": "",
    }
    with zipfile.ZipFile(path := folder / f"{stem}-py3-none-any.whl", "w") as wheel:
        for module in package.glob("*.py"):
            wheel.write(module, module.name)
        for name, text in described.items():
            wheel.writestr(f"{stem}.dist-info/{name}", text)
    return path


@pytest.fixture(scope="module")
def env(tmp_path_factory):
    folder = tmp_path_factory.mktemp("plugin")
    install = ["install", "--quiet", "--no-index", "--no-deps", "--disable-pip-version-check", "--target"]
    subprocess.run([sys.executable, "-m", "pip", *install, folder / "site", wheel_of(PACKAGE, folder)], check=True)
    return os.environ | {"PYTHONPATH": str(folder / "site")}


def test_it_runs_records_trains_and_compares(env, tmp_path):
    def simsched(line):
        command = [sys.executable, "-m", "simsched", *line.split(), "--json"]
        return json.loads(subprocess.run(command, cwd=tmp_path, env=env, check=True, stdout=subprocess.PIPE).stdout)

    episode = simsched("run bakery --policy thrifty")
    assert (episode["violations"], episode["unfinished"]) == ([], [])
    assert simsched("record bakery --policy thrifty --episodes 12 --seed 100 --jobs 1 --out d.csv")["decisions"] == 96
    simsched("train d.csv --learner rules --out m.json")
    compared = simsched("compare bakery --policy thrifty --policy m.json --policy fifo --jobs 1 --report r.html")
    means = {row["policy"]: row["mean"] for row in compared["summary"]}
    assert means["m.json"] < 1.05 * means["thrifty"] < means["fifo"]
    assert "simsched-bakery 1.0" in (tmp_path / "r.html").read_text(encoding="utf-8")


def test_it_plays(env, tmp_path):
    with (
        launched() as browser,
        watched_page(browser) as page,
        served(tmp_path, "bakery", "--out", "d.csv", "--player", "tester", env=env) as url,
    ):
        visit(page, url)
        for _ in range(2):
            page.click("#candidates th button:text-is('waited')")
        finish(page)
        rows = [row.locator("td").all_text_contents() for row in page.locator("#scores tbody tr").all()]
    costs = {name: cost for _, name, cost, *_ in rows}
    assert costs["tester (you)"] == costs["fifo"] != costs["thrifty"]


def test_the_docs_show_this_very_package():
    page = (Path(__file__).parents[2] / "docs" / "extending.md").read_text(encoding="utf-8")
    assert (PACKAGE / "simsched_bakery.py").read_text() in page
    assert (PACKAGE / "pyproject.toml").read_text() in page
