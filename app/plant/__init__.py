"""What a plant is: its definition, its expressions and its model."""
