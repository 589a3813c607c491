"""Reading shops."""
