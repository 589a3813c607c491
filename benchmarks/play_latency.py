"""How long `simsched play` takes to answer a click, in headless Chromium, with an advisor, at each domain's defaults.

The clock runs in the page: from the click, through the request, the save to disk and the redraw, to the next frame.
The baseline is a request for a static file followed by a frame, in the same page. Every tenth click is an undo.
"""

import argparse
import sys
import tempfile
from pathlib import Path

import numpy as np

import simsched

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.web.serving import chromium, launched, served, visit, watched_page

_TIMED = """async (button) => {
  await new Promise((done) => setTimeout(done, 100));
  const began = performance.now();
  if (button) {
    await new Promise((done) => {
      new MutationObserver(done).observe(document.body, {attributeFilter: ["data-turn"]});
      document.getElementById(button).click();
    });
  } else await (await fetch("static/dom.js")).text();
  await new Promise((done) => requestAnimationFrame(() => setTimeout(done)));
  return performance.now() - began;
}"""


def measure(browser, folder: str, domain: str, clicks: int) -> list[str]:
    simsched.save(simsched.train(simsched.record(domain, "expert", episodes=2, seed=100)), Path(folder, "m.json"))
    with served(folder, domain, "--advisor", "m.json", "--out", f"{domain}.csv") as url, watched_page(browser) as page:
        visit(page, url)
        baseline = np.median([page.evaluate(_TIMED, None) for _ in range(10)])
        times, most = {"accept": [], "undo": []}, 0
        for click in range(clicks):
            if page.is_visible("#ending"):
                break
            most = max(most, page.evaluate("state.decision.candidates.length"))
            button = "undo" if click % 10 == 9 else "accept"
            times[button].append(page.evaluate(_TIMED, button))
    median, high, longest = np.percentile(times["accept"], [50, 95, 100])
    figures = [f"{time:.0f}" for time in (median, high, longest, max(times["undo"], default=np.nan), baseline)]
    return [domain, str(len(times["accept"])), str(most), *figures, f"{median / baseline:.1f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("domains", nargs="*", default=["vrptw", "jobshop", "asmd", "labor"])
    parser.add_argument("--clicks", type=int, default=200, help="the most in one game")
    arguments = parser.parse_args()
    if chromium() is None:
        sys.exit("Install Chromium, or set SIMSCHED_CHROMIUM to its path.")
    print("| domain | clicks | candidates | median ms | 95% ms | longest ms | longest undo ms | baseline ms | ratio |")
    print("|---" * 9 + "|")
    with launched() as browser, tempfile.TemporaryDirectory() as folder:
        for domain in arguments.domains:
            print("|", " | ".join(measure(browser, folder, domain, arguments.clicks)), "|", flush=True)


if __name__ == "__main__":
    main()
