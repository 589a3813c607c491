"""One request for several resources, which takes them together or not at all."""

from collections.abc import Mapping
from types import TracebackType
from typing import Any

from simpy.events import Event

from simsched.core.errors import SimschedError, quoted

from .base import is_overridden
from .order import PRIORITY
from .requests import Request
from .resource import Resource


def request_all(*resources: Resource, item: Any = None, **features: Any) -> "JointRequest":
    """Asks for a place at each of several resources. It holds none while it waits, so it cannot cause a deadlock.

    The request waits in the queue of each resource, and is a candidate there whenever all of them have room.
    It never pre-empts. Leaving its `with` statement releases all; `resource.release(request)` releases one.

    Args:
        *resources: Different resources or pools of simsched's, in one environment.
        item: Whose request it is. It labels the request in tables and charts, and `features` functions can read it.
        **features: Numbers or text for the policies to read. A priority resource reads `priority`, 0 by default.

    Example:
        with simsched.request_all(doctor, nurse, duration=minutes) as request:
            yield request
            yield env.timeout(minutes)
    """
    for resource in resources:
        if not isinstance(resource, Resource) or resource._env is not resources[0]._env:
            raise SimschedError(
                f"request_all was given {quoted(resource)}. Give simsched resources or pools of one environment."
            )
    if not resources or len(set(resources)) < len(resources):
        raise SimschedError("request_all needs one or more resources, each given once.")
    return JointRequest(resources, item, features)


class _Part(Request):
    """A joint request's place in the queue of one resource. No process waits on it, so it is never scheduled."""

    preempt = rekeyed = False

    def __init__(self, joint: "JointRequest", owner: Resource, partners: tuple[Resource, ...]) -> None:
        self.env, self.joint, self.resource, self.partners = joint.env, joint, owner, partners
        self.item, self.given, self.time, self.proc = joint.item, joint.given, joint.time, joint.proc
        if owner._by_priority:
            self.given = {PRIORITY: 0, **joint.given}
            self.priority = self.given[PRIORITY]
            self.key = self.priority, self.time, True


class JointRequest(Request):
    """A request for several resources. See `request_all`.

    Attributes:
        item: What was given to `request_all` as `item`.
        time: When the request was made.
        server: If a pool is among the resources, the name of the server that it granted.
    """

    def __init__(self, resources: tuple[Resource, ...], item: Any, given: Mapping[str, Any]) -> None:
        Event.__init__(self, env := resources[0]._env)
        self.item, self.given, self.time, self.proc = item, given, env.now, env.active_process
        timed, has_room = False, True
        for resource in resources:
            if resource._lines is None:
                _prepare(resource)
            timed, has_room = timed or resource._shifts is not None, has_room and resource._has_room()
        self._parts: dict[Resource, _Part] = {}
        for place, resource in enumerate(resources):
            self._parts[resource] = part = _Part(self, resource, resources[:place] + resources[place + 1 :])
            resource._timed |= timed
            resource._arrive(part)
            resource.put_queue.append(part)
        for resource in resources if has_room or timed else ():
            if not self.triggered:
                resource._trigger_put(None)

    @property
    def joint(self) -> "JointRequest":
        return self

    @property
    def resource(self) -> "JointRequest":  # type: ignore[override]
        """Makes `request.resource.release(request)` release all, as it does for any request."""
        return self

    def part_at(self, resource: Resource) -> Request:
        return self._parts.get(resource, self)

    def propose(self, proposer: Resource, must_act: bool) -> bool:
        """Is called when one resource has picked this request. Returns whether it is granted.

        Each other resource picks too, so that its own queue is not overtaken. It gets its way if its pick does not
        need the proposer, or if the proposer has no order but SimPy's.
        """
        for partner in self._parts[proposer].partners:
            pick = partner._next_request(must_act)
            if pick is None:
                proposer._room_unused = True
                return False
            if pick.joint is None:
                partner._grant(pick)
                return False
            overrules = proposer._in_simpy_order and not partner._in_simpy_order
            if pick.joint is not self and (overrules or proposer not in pick.partners):
                pick.joint.grant()
                return False
        self.grant()
        return True

    def grant(self) -> None:
        self.usage_since = self.env.now
        for resource, part in self._parts.items():
            resource._leave_queue(part)
            resource.users.append(part)
            part.usage_since = self.usage_since
            resource._begin(part)
            if self.server is None:
                self.server = part.server
        self.succeed()

    def cancel(self) -> None:
        """Leaves every queue, unless the request has been granted."""
        for resource, part in self._parts.items():
            if not part.gone:
                resource._leave_queue(part)
                resource._count_reneged(part)

    def release(self, request: object = None) -> Event:
        """Gives up every place that the request still holds.

        Args:
            request: Ignored. It is there for code that calls `request.resource.release(request)`.
        """
        released = Event(self.env)
        for resource, part in self._parts.items():
            if part in resource._in_service:
                resource.users.remove(part)
                resource._end(part)
                released.callbacks.append(resource._trigger_put)
        return released.succeed()

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, traceback: TracebackType | None
    ) -> None:
        if not self.triggered:
            self.cancel()
        if kind is not GeneratorExit:
            self.release()


def _prepare(resource: Resource) -> None:
    """Readies a resource for its first joint request."""
    if resource._overridden or is_overridden(type(resource), "_do_get"):
        raise SimschedError(
            f"{type(resource).__name__} overrides _do_put or _do_get, which request_all cannot call, because it "
            "takes its resources all at once. Request that resource by itself."
        )
    resource._form_lines()
