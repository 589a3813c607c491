"""One oven, and orders that arrive through the morning. Every minute that a customer waits has a price."""

from typing import Annotated

import msgspec

from simsched.core.decision import Action
from simsched.core.domain import Domain, Offer
from simsched.core.schedule import Entry, Verdict, Violation, one_entry_each


class Order(msgspec.Struct, frozen=True):
    name: str
    arrives: int
    minutes: int
    price: int


class Morning(msgspec.Struct, frozen=True):
    orders: tuple[Order, ...]
    name: str = ""


class Settings(msgspec.Struct, frozen=True):
    orders: Annotated[int, msgspec.Meta(ge=1, le=1000, description="the number of orders")] = 8


def generate(settings, rng, position):
    draws = rng.integers([0, 5, 1], [30, 30, 10], (settings.orders, 3)).tolist()
    return Morning(tuple(Order(f"order {number}", *row) for number, row in enumerate(draws)))


class Bakery:
    def __init__(self, morning, env, seed):
        self.env, self.queue, self.baked, self.busy = env, [], [], False
        for order in morning.orders:
            env.process(self.arrive(order))

    def arrive(self, order):
        yield self.env.timeout(order.arrives)
        self.queue.append(order)

    def bake(self, order):
        yield self.env.timeout(order.minutes)
        self.busy = False

    def take(self, index):
        order, now = self.queue.pop(index), self.env.now
        self.busy = True
        self.baked.append(Entry(order.name, order.name, "oven", "", now, now + order.minutes))
        self.env.process(self.bake(order))

    def offers(self, everyone):
        if self.queue and not self.busy:
            actions = [Action(order.name, "oven") for order in self.queue]
            features = {
                "duration": [order.minutes for order in self.queue],
                "price": [order.price for order in self.queue],
                "waited": [self.env.now - order.arrives for order in self.queue],
            }
            yield Offer(self.env.now, actions, features, {"queue": len(actions)}, [True] * len(actions), self.take)

    def schedule(self):
        return tuple(self.baked)


def check(morning, schedule):
    orders = {order.name: order for order in morning.orders}
    entries, violations = one_entry_each(schedule, orders)
    cost = free_at = 0
    for entry in sorted(entries.values(), key=lambda entry: entry.start):
        order = orders[entry.task]
        if entry.start < max(free_at, order.arrives) or entry.end - entry.start != order.minutes:
            violations.append(Violation("timing", order.name, f"{order.name} cannot be baked at that time"))
        cost += order.price * (entry.end - order.arrives)
        free_at = entry.end
    return Verdict(cost, {"last_out": free_at}, tuple(violations), tuple(n for n in orders if n not in entries))


DOMAIN = Domain(
    name="bakery",
    summary="One oven, and customers whose waiting has a price.",
    problem_type=Morning,
    settings_type=Settings,
    generate=generate,
    simulate=Bakery,
    check=check,
    objective=lambda morning: "cost",
    feature_meanings={"duration": "minutes in the oven", "price": "the cost of a minute's waiting"},
)


def thrifty(decision):
    """The highest price for each minute in the oven first."""
    return max(decision.feasible_candidates, key=lambda order: order["price"] / order["duration"], default=None)
