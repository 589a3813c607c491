"""Finding domains and policies through entry points, ours and third parties' alike."""

from collections.abc import Callable, Mapping
from functools import cache
from importlib.metadata import entry_points
from typing import Any

from simsched.core.decision import Policy
from simsched.core.domain import Domain
from simsched.core.errors import SimschedError, quoted, unknown, warn


@cache
def _plugins(group: str) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for entry in sorted(entry_points(group=f"simsched.{group}"), key=lambda entry: entry.name):
        try:
            plugin = entry.load()
        except Exception as error:  # one broken package must not take the others down
            warn(f"the plug-in {entry.value} did not load and is left out: {type(error).__name__}: {error}")
            continue
        found.update(plugin if isinstance(plugin, Mapping) else {entry.name: plugin})
    if not found:
        raise SimschedError("simsched finds none of its own plug-ins. Install it first: pip install -e .")
    return found


def domains() -> Mapping[str, Domain]:
    return _plugins("domains")


def domain_named(name: str) -> Domain:
    if name not in domains():
        raise unknown("domain", name, domains())
    return domains()[name]


def domain_of(problem: object) -> Domain:
    for domain in domains().values():
        if isinstance(problem, domain.problem_type):
            return domain
    raise SimschedError(f"{quoted(problem)} is not a problem. Get one from simsched.load or simsched.generate.")


def policies() -> Mapping[str, Policy]:
    """By registered name. `vrptw.expert` is what `expert` means in the domain vrptw."""
    return _plugins("policies")


def policies_for(domain: str) -> dict[str, Policy]:
    general = {name: policy for name, policy in policies().items() if "." not in name}
    prefix = f"{domain}."
    return general | {name.removeprefix(prefix): p for name, p in policies().items() if name.startswith(prefix)}


def wrapper(name: str) -> Callable[..., Policy]:
    """A function that makes a policy out of something: a model, or another policy."""
    return _plugins("wrappers")[name]
