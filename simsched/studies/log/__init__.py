"""From an event log to what other rules would have changed, and how far to trust that."""
