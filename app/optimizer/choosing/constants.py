"""The constants by which a move is chosen. Distances are in scaled inputs, and noise is that of one reading."""

# Recovery
SLACK = 0.5  # of its noise, what a limit that gives way may yield to the objective beyond the least that it must
