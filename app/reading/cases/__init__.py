"""A simulator's case study, from a CSV file or a workbook."""
