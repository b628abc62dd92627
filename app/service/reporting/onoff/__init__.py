"""On/off tests: spells at the baseline between optimised ones, as a proof of the benefit that needs no model."""
