"""What to believe of the instruments and the inputs, before anything is learned.

Needs no GP and no CasADi, so every mode can use it, in any thread.
"""
