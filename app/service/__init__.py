"""Use cases, one transaction each, and the processes that solve."""
