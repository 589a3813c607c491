"""The page of plans to choose from, for `optimize --like` and `replan`."""
