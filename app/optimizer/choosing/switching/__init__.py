"""Which units run. The rule moves within one line-up; this chooses between line-ups.

tables    each input's effect by itself, from the surrogate
plans     the best line-up under those tables, by mixed-integer programming
futures   what the disturbances may do next, from what they did before
worth     whether a switch pays over those futures
entering  the setpoint that makes a switch
deciding  when a switch is looked for, and which is taken
"""
