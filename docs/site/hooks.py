"""Makes a site of pages that are written to be read in the repository too."""

import os
import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page
from reference import pages

DOCS = Path(__file__).resolve().parents[1]
ROOT = DOCS.parent
_LINK = re.compile(r"\]\((?![a-z]+:|#)([^)#\s]+)")
_FENCE_WITH_FILE = re.compile(r"^```(\w+) (\S+)$", re.MULTILINE)


def on_pre_build(config: MkDocsConfig) -> None:
    """Brings docs/reference up to date with the docstrings and the commands."""
    for name, text in pages().items():
        path = DOCS / "reference" / name
        if not path.exists() or path.read_text(encoding="utf-8") != text:
            path.write_text(text, encoding="utf-8")


def on_files(files: Files, config: MkDocsConfig) -> Files:
    """Adds the README as the front page, and each file of the repository that a page links to."""
    files.append(File.generated(config, "index.md", abs_src_path=str(ROOT / "README.md")))
    for page in list(files.documentation_pages()):
        for link in _LINK.findall(page.content_string):
            target = _target(page, link)
            if target.is_file() and files.get_file_from_path(_place(target)) is None and DOCS not in target.parents:
                files.append(File.generated(config, _place(target), abs_src_path=str(target)))
    return files


def on_page_markdown(markdown: str, page: Page, config: MkDocsConfig, files: Files) -> str:
    """Points links at their places in the site, and rewrites what only GitHub's Markdown understands."""

    def moved(link: re.Match[str]) -> str:
        place = _place(_target(page.file, link[1]))
        return "](" + Path(os.path.relpath(place, Path(page.file.src_uri).parent)).as_posix()

    markdown = _FENCE_WITH_FILE.sub(r"`\2`:\n\n```\1", _LINK.sub(moved, markdown))
    return re.sub(r"`[^`\n]+`", lambda code: code[0].replace("\\|", "|"), markdown)


def _target(page: File, link: str) -> Path:
    """Returns the file that a link leads to. A site has no folders to show, so a folder stands for its first file."""
    target = (Path(str(page.abs_src_path)).parent / link).resolve()
    inside = [path for pattern in ("*.py", "*.*") for path in sorted(target.glob(pattern))]
    return inside[0] if inside else target


def _place(path: Path) -> str:
    """Returns where a file of the repository goes in the site."""
    if path == ROOT / "README.md":
        return "index.md"
    if DOCS in path.parents:
        return path.relative_to(DOCS).as_posix()
    name = path.relative_to(ROOT).as_posix()
    return f"files/{name}.txt" if path.suffix in (".md", "") else f"files/{name}"
