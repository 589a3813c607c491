"""Why a plan ends its jobs when it does, what might help, and which limits conflict."""
