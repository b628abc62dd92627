"""Which data to trust: wild readings, and changes in the plant."""
