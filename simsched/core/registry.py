"""Finding domains and policies: installed ones through entry points, and a user's own domains by file or object."""

import re
from collections.abc import Callable, Mapping
from functools import cache
from importlib.metadata import entry_points
from typing import Any, NamedTuple, cast

from simsched.core.decision import Policy
from simsched.core.domain import Domain, Problem
from simsched.core.errors import SimschedError, quoted, unknown, warn
from simsched.core.user_code import Code, names_file


class OwnDomain(NamedTuple):
    """A domain that is not installed, which this process has been given."""

    domain: Domain
    code: Code | None  # None if it was given as an object


class Draw(NamedTuple):
    """What the name of a generated problem, such as `vrptw-s0-001`, says about it."""

    domain: Domain
    seed: int
    position: int  # in its batch


_own: dict[str, OwnDomain] = {}  # by address, the latest last


@cache
def _plugins(group: str) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for entry in sorted(entry_points(group=f"simsched.{group}"), key=lambda entry: entry.name):
        try:
            plugin = entry.load()
        except Exception as error:  # One broken package must not take the others down.
            warn(f"the plug-in {entry.value} did not load and is left out: {type(error).__name__}: {error}")
            continue
        found.update(plugin if isinstance(plugin, Mapping) else {entry.name: plugin})
    if not found:
        raise SimschedError("simsched finds none of its own plug-ins. Install it first: pip install -e .")
    return found


def domains() -> Mapping[str, Domain]:
    """Returns the installed domains by name, followed by the user's own that this process has been given."""
    installed = _plugins("domains")
    return installed | {own.domain.name: own.domain for own in _own.values()} if _own else installed


def own_domains() -> Mapping[str, OwnDomain]:
    """Returns the user's own domains by address: `FILE.py:NAME`, or the name of one that was given as an object."""
    return _own


def register(domain: Domain, code: Code | None = None) -> Domain:
    """Makes a user's own domain known in this process, in place of any earlier one at the same address."""
    if (installed := _plugins("domains").get(domain.name)) is domain:
        return domain
    if installed is not None:
        raise SimschedError(f"a domain named {domain.name} is installed already. Give yours another name.")
    address = f"{code.place}:{code.name}" if code else domain.name
    _own.pop(address, None)
    _own[address] = OwnDomain(domain, code)
    return domain


def domain_in(given: object) -> Domain | None:
    """Returns the domain that a name, a `FILE.py:NAME` or a Domain stands for, or None if it is something else."""
    if isinstance(given, Domain):
        return given if any(own.domain is given for own in _own.values()) else register(given)
    if not isinstance(given, str):
        return None
    if not names_file(given):
        return domains().get(given)
    code = Code.named(given)
    if not code.place.lower().endswith(".py") or not code.name.isidentifier():
        return None
    found = vars(code.module()).get(code.name)
    return register(found, code) if isinstance(found, Domain) else None


def domain_named(name: str | Domain) -> Domain:
    """Like `domain_in`, but refuses anything that is not a domain."""
    if (domain := domain_in(name)) is not None:
        return domain
    if names_file(name):
        return cast(Domain, Code.named(str(name)).load(lambda thing: isinstance(thing, Domain), "domain"))
    raise unknown("domain", name, domains(), "; or give your own as FILE.py:NAME")


def domain_of(problem: object) -> Domain:
    """Returns the domain that a problem belongs to."""
    fitting = [(address, own.domain) for address, own in _own.items() if isinstance(problem, own.domain.problem_type)]
    # A user's domain may reuse another's class of problems. The name of a generated problem then tells them apart.
    for address, domain in fitting:
        if cast(Problem, problem).name.startswith(f"{address}-s"):
            return domain
    for domain in _plugins("domains").values():
        if isinstance(problem, domain.problem_type):
            return domain
    if fitting:
        return fitting[-1][1]
    raise SimschedError(f"{quoted(problem)} is not a problem. Get one from simsched.load or simsched.generate.")


def name_of_draw(domain: Domain, seed: int, position: int) -> str:
    """Names a generated problem so that `draw_named` can make it again, in any process."""
    addresses = (address for address, own in reversed(_own.items()) if own.domain is domain)
    return f"{next(addresses, domain.name)}-s{seed}-{position:03}"


def draw_named(name: str) -> Draw | None:
    """Reads the name of a generated problem. Returns None for any other text."""
    parts = re.fullmatch(r"(.+)-s([0-9]{1,19})-([0-9]{3,7})", name)
    domain = domain_in(parts[1]) if parts else None
    return Draw(domain, int(parts[2]), int(parts[3])) if parts and domain else None


def policies() -> Mapping[str, Policy]:
    """Returns the installed policies by registered name. `vrptw.expert` is what `expert` means in the domain vrptw."""
    return _plugins("policies")


def policies_for(domain: str) -> dict[str, Policy]:
    """Returns the policies that can be named in a domain, by the names that users type."""
    general = {name: policy for name, policy in policies().items() if "." not in name}
    prefix = f"{domain}."
    return general | {name.removeprefix(prefix): p for name, p in policies().items() if name.startswith(prefix)}


def wrapper(name: str) -> Callable[..., Policy]:
    """Returns a function that makes a policy out of a model, a plan or another policy."""
    return _plugins("wrappers")[name]
