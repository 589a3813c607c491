"""A shop's constraints. Each has one file, with its columns, its validation and its translation for the graph.

The engines read only the graph. The checker reads none of this, so that it can catch a wrong translation.
"""

from . import after, calendars, capacities, due_dates, idle_steps, kept_starts, lags, now, operators, setups

# They are validated in this order, so each may rely on those before it.
CONSTRAINTS = (
    capacities.CONSTRAINT,
    idle_steps.CONSTRAINT,
    operators.CONSTRAINT,
    calendars.CONSTRAINT,
    setups.FIXED_SETUPS,
    setups.CHANGEOVERS,
    lags.CONSTRAINT,
    after.CONSTRAINT,
    kept_starts.CONSTRAINT,
    now.CONSTRAINT,
    due_dates.CONSTRAINT,
)
# By our name for a column of the operations table, the other headings that people give it.
COLUMNS = {name: headings for constraint in CONSTRAINTS for name, headings in constraint.columns.items()}
