"""What a domain may offer beyond simulating and checking. `Domain` takes the fields of all these as keywords."""
