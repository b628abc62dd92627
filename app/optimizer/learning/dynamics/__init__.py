"""What the plant does on its way to rest."""
