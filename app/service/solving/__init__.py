"""The solver processes: their pool, what they can be asked, and what travels to them."""
