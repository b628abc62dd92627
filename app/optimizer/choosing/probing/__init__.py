"""Small moves that show how the plant responds: at start-up, for a new limit, and before the search may end."""
