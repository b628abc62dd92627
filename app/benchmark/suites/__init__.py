"""Each suite chooses runs, and turns them into tables."""
