"""What happened in the queues of a user's own model: the record, and the measures that follow from it."""
