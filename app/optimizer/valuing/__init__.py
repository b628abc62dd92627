"""What the optimiser has gained, and what the limits cost. Nothing here chooses a setpoint."""
