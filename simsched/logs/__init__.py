"""Event logs: from events to operations to queues."""
