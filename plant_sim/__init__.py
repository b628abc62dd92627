"""Noisy benchmark plants, served apart from the optimiser."""
