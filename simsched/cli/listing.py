"""`simsched list`."""

import inspect
from typing import Annotated, Any

from typer import Argument

from .options import AsJson
from .output import show_either

_SOLVER = "Solves the problem exactly, for up to 10 s (solver:60 for 60 s), and follows that plan."


def list_everything(
    domain: Annotated[str | None, Argument(help="Show this domain alone, with the features that policies see.")] = None,
    as_json: AsJson = False,
) -> None:
    """Show the domains with their settings, the policies and the learners."""
    from simsched.core import registry, settings
    from simsched.learning.learners import LEARNERS

    domains = [registry.domain_named(domain)] if domain else list(registry.domains().values())
    policies = registry.policies_for(domain) if domain else registry.policies()
    document: dict[str, Any] = {
        "domains": {
            one.name: {
                "summary": one.summary,
                "settings": {name: {"default": d, "meaning": m} for name, d, m in settings.describe(one.settings_type)},
                "pictures": ["gantt", *one.pictures, *["animation"] * bool(one.animate)],
                "solvers": list(one.solvers),
                "features": dict(one.feature_meanings),
            }
            for one in domains
        },
        "policies": {name: _summary(policy) for name, policy in policies.items()} | {"solver": _SOLVER},
        "learners": LEARNERS,
    }
    parts = []
    for name, one in document["domains"].items():
        rows = {f"{key}={str(about['default']).lower()}": about["meaning"] for key, about in one["settings"].items()}
        parts.append(_section(f"Domain {name}. {one['summary']}", rows))
        parts[-1] += f"\n  Pictures: {', '.join(one['pictures'])}. Solvers: {', '.join(one['solvers']) or 'none'}."
        parts += [_section("Features", one["features"])] if domain else []
    parts.append(_section("Policies", {_typed(name): text for name, text in document["policies"].items()}))
    parts.append(_section("Learners", LEARNERS))
    show_either("\n\n".join(parts), document, as_json)


def _summary(policy: object) -> str:
    if training := getattr(policy, "training", None):
        return f"A trained model ({training.learner}). `--samples` improves on its single run."
    return getattr(policy, "summary", "") or (inspect.getdoc(policy) or "").partition("\n")[0]


def _typed(name: str) -> str:
    domain, _, short = name.rpartition(".")
    return f"{short} ({domain})" if domain else name


def _section(title: str, rows: dict[str, str]) -> str:
    width = max(map(len, rows), default=0)
    return "\n".join([title, *(f"  {name:<{width}}  {text}" for name, text in rows.items())])
