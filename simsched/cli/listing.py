"""`simsched list`."""

from typing import Annotated

from typer import Argument

from .options import AsJson
from .output import show_either


def list_everything(
    domain: Annotated[str | None, Argument(help="Show this domain alone, with the features that policies see.")] = None,
    as_json: AsJson = False,
) -> None:
    """Show the domains with their settings, the policies and the learners."""
    from simsched import api

    document = api.catalogue(domain)
    parts = []
    for name, one in document["domains"].items():
        rows = {f"{key}={str(about['default']).lower()}": about["meaning"] for key, about in one["settings"].items()}
        parts.append(_section(f"Domain {name}. {one['summary']}", rows))
        parts[-1] += f"\n  Pictures: {', '.join(one['pictures'])}. Solvers: {', '.join(one['solvers']) or 'none'}."
        parts += [_section("Features", one["features"])] if domain else []
    parts.append(_section("Policies", {_typed(name): text for name, text in document["policies"].items()}))
    parts.append(_section("Learners", document["learners"]))
    show_either("\n\n".join(parts), document, as_json)


def _typed(name: str) -> str:
    domain, _, short = name.rpartition(".")
    return f"{short} ({domain})" if domain else name


def _section(title: str, rows: dict[str, str]) -> str:
    width = max(map(len, rows), default=0)
    return "\n".join([title, *(f"  {name:<{width}}  {text}" for name, text in rows.items())])
