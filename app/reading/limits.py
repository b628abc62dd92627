"""The largest file that is read."""

MEGABYTE = 1024 * 1024

MAX_UNPACKED_BYTES = 1024 * MEGABYTE
# These are held in memory whole: a JSON document, and each part of a workbook but its sheets.
MAX_WHOLE_BYTES = 64 * MEGABYTE
MAX_LINE_LENGTH = MEGABYTE
MAX_SAMPLES = 30_000_000
MAX_TAGS = 5000
MAX_ROWS_ABOVE_TABLE = 10_000
MAX_QUALITY_CODES = 1000
# Ready-made steady-state rows, which are stored in one transaction.
MAX_ROWS = 10_000
MAX_CELLS_READ_AHEAD = 300_000
"""To see what a column holds whose first rows are blank."""
