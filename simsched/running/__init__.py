"""Sources of episodes, policies by name, and running many on cores or a cluster."""
