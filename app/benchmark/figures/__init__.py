"""Figures. Importing any module here needs matplotlib, from the extra `plot`."""
