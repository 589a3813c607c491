import pytest

from simsched.tables.numbers import format_number


@pytest.mark.parametrize(
    ("value", "text"),
    [(1510123.4, "1510123"), (-99999.7, "-100000"), (1442.249, "1442.2"), (-0.0, "0"), (2e20, "2e+20"), (1e999, "inf")],
)
def test_a_rounded_number_keeps_its_whole_digits(value, text):
    assert format_number(value, 5) == text
