import math

import pytest

from simsched import SimschedError
from simsched.core.validation import require_amount, require_count, require_names


@pytest.mark.parametrize(
    ("check", "words"),
    [
        (lambda: require_names(["a", "b", "a"], "job"), "'a' is used twice"),
        (lambda: require_names([" a"], "job"), "no space at either end"),
        (lambda: require_count(0, "jobs", 5), "there are no jobs"),
        (lambda: require_count(6, "jobs", 5), "the limit is 5"),
        (lambda: require_amount(math.nan, "the lag"), "the lag is nan"),
        (lambda: require_amount(2e9, "the lag"), "to 1,000,000,000"),
    ],
)
def test_each_shared_check_says_what_is_wrong(check, words):
    with pytest.raises(SimschedError, match=words):
        check()
