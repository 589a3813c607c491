"""What a policy sees of a shop."""
