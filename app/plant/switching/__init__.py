"""Units that start and stop. A line-up says which of them run."""
