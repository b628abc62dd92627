"""From tags to a plant's steady-state measurements."""
