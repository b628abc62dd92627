"""From observations to a surrogate."""
