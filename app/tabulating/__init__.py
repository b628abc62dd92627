"""Cases for a table model: which to run, and running them in an FMU."""
