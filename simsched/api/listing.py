"""What is installed."""

import inspect
from typing import Any

from simsched.core import registry, settings
from simsched.learning.learners import LEARNERS

_SOLVER = "Solves the problem exactly, for up to 10 s (solver:60 for 60 s), and follows that plan."


def catalogue(domain: str | None) -> dict[str, Any]:
    domains = [registry.domain_named(domain)] if domain else list(registry.domains().values())
    policies = registry.policies_for(domain) if domain else registry.policies()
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
        "policies": {name: _summary(policy) for name, policy in policies.items()} | {"solver": _SOLVER},
        "learners": LEARNERS,
    }


def _summary(policy: object) -> str:
    if training := getattr(policy, "training", None):
        return f"A trained model ({training.learner}). `--samples` improves on its single run."
    return getattr(policy, "summary", "") or (inspect.getdoc(policy) or "").partition("\n")[0]
