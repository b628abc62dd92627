"""The last word on every setpoint that is served, in every mode."""
