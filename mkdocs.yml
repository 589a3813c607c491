# `mkdocs build` writes the manual to build/site, and `mkdocs serve` shows it. Both need `pip install -e '.[docs]'`.
site_name: simsched
site_dir: build/site
use_directory_urls: false  # so that the built site also opens from disk
strict: true
hooks: [docs/site/hooks.py]
exclude_docs: site/*.py
extra_css: [site/manual.css]
theme:
  name: readthedocs
  highlightjs: false  # it would be fetched from another site
markdown_extensions: [tables, fenced_code, toc]
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Getting started:
      - What simsched is: index.md
      - Tutorial: tutorial.md
  - Guides:
      - Plan a shop from a workbook: workbook.md
      - Route a day of stops: stops.md
      - Keep the habits of your past plans: habits.md
      - Study an event log: logs.md
      - Learn from your own data: own-data.md
      - Play in the browser: play.md
      - Use your own SimPy model: simpy.md
      - Compare policies: comparing.md
      - Improve a policy: improving.md
      - Find the best plan: optimising.md
      - Train with Gymnasium: gymnasium.md
      - Write a policy or a domain: extending.md
  - Reference:
      - The public interface: api.md
      - Commands: reference/commands.md
      - Functions: reference/functions.md
      - Classes: reference/classes.md
      - Settings and features: reference/domains.md
      - File formats: formats.md
      - Job shops: jobshop.md
      - Routing: vrptw.md
      - The missile-defence game: asmd.md
      - The labor floor: labor.md
  - Methods and figures:
      - How a policy is learned: learning.md
      - Benchmarks: benchmarks.md
      - Architecture: architecture.md
