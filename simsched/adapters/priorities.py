"""Warnings about priorities that a plain resource is given but that come to nothing."""

from collections.abc import Mapping
from typing import Any

from simsched.core.answers import Choice
from simsched.core.errors import warn

from .features import View
from .order import PRIORITY, Order

_CHOICES_BEFORE_WARNING = 25  # a function may read priorities only now and then
_UNREAD = "a priority that its policy never reads. Use simsched.PriorityResource, or the policy `priority`."


class PriorityCheck:
    """Watches one resource until its priorities are known to be read, or have been warned of.

    Attributes:
        settled: Whether there is nothing left to watch for.
    """

    def __init__(self, name: str, settled: bool) -> None:
        self._name, self.settled = name, settled
        self._unread_choices = 0

    def see_request(self, item: Any, keywords: Mapping[str, Any], order: Order | None, described: bool) -> None:
        """`described` says whether a `features` function exists that could read the item."""
        if keywords.get("preempt") is True:
            self._warn("`preempt`, but a Resource never pre-empts. Use simsched.PreemptiveResource.")
        elif type(item) is int and not keywords and not described:
            self._warn("a bare number, which no policy reads. If it is a priority, use simsched.PriorityResource.")
        elif PRIORITY in keywords and order:
            self.settled = order.feature == PRIORITY
            if not self.settled:
                self._warn(_UNREAD)

    def see_choice(self, view: View, choice: Choice, will_close: bool) -> None:
        """A run by simsched warns when it closes. Any other warns once its queue has drained, or after many choices."""
        if self.settled or PRIORITY not in view.claims[0].given:
            return
        self.settled = PRIORITY in view.read
        if not self.settled and choice.chosen is not None:
            self._unread_choices += len(view) > 1
            if not will_close and (len(view) == 1 or self._unread_choices >= _CHOICES_BEFORE_WARNING):
                self.close()

    def close(self) -> None:
        if self._unread_choices and not self.settled:
            self._warn(_UNREAD)

    def _warn(self, what: str) -> None:
        self.settled = True
        warn(f"requests to {self._name or 'a Resource'} give {what}")
