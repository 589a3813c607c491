"""With `hard_due_dates`, a due date is a deadline.

end[job's last step] <= due[job]
"""

from itertools import accumulate
from typing import TYPE_CHECKING

from .constraint import Constraint

if TYPE_CHECKING:
    from ..problem import Shop


def deadlines(shop: "Shop") -> dict[int, float]:
    """Returns the time by which an operation must end, for those that have one."""
    if not shop.hard_due_dates:
        return {}
    counts = accumulate(len(job.operations) for job in shop.jobs)
    return {count - 1: job.due for job, count in zip(shop.jobs, counts) if job.due is not None}


CONSTRAINT = Constraint("hard due dates", lambda shop: shop.hard_due_dates, plain=True)
