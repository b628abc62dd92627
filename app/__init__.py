"""A real-time optimiser for process plants whose models are wrong."""
