"""Who served which queue, and when."""
