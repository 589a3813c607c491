"""What is installed."""

from typing import Any

from simsched.core import registry, settings
from simsched.learning.learners import LEARNERS
from simsched.running.policies import summary_of

_MADE_TO_ORDER = {
    "solver": "Solves the problem exactly, for up to 10 s (solver:60 for 60 s), and follows that plan.",
    "recorded": "Follows the plan in the problem's own table. A plan file is a policy too.",
    "noisy:EPSILON": "The expert, with this chance of a random other pick. noisy:0.2:POLICY takes any policy.",
    "checked:POLICY": "Any policy behind the schedulability test, which refuses a pick that must lose a deadline.",
    "unchecked:MODEL": "A model without the schedulability test, which it has by default.",
}


def catalogue(domain: str | None) -> dict[str, Any]:
    """Returns what `simsched list --json` prints: every domain, or just the one named, with policies and learners."""
    domains = [registry.domain_named(domain)] if domain else list(registry.domains().values())
    policies = registry.policies_for(domains[0].name) if domain else registry.policies()
    return {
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
        "policies": {name: summary_of(policy) for name, policy in policies.items()} | _MADE_TO_ORDER,
        "learners": LEARNERS,
    }
