"""The true equations of each plant."""
