"""Running episodes, alone or in parallel, and comparing them."""
