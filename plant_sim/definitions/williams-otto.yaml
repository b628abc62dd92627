id: williams-otto
description: The Williams-Otto stirred reactor. The model has two reactions where the plant has three.
inputs:
  F_B: {lower: 4, upper: 7, unit: kg/s, description: Feed of B}
  T_r: {lower: 70, upper: 100, unit: degC, description: Reactor temperature}
outputs:
  profit: {unit: $/s}
  X_A: {unit: kg/kg, description: Unreacted A at the outlet}
  X_G: {unit: kg/kg, description: By-product G at the outlet}
parameters:
  F_A: 1.8275     # feed of A, kg/s
  holdup: 2105.2  # kg
objective: {maximize: profit, unit: $/s}
constraints:
  residual_A: {expression: X_A <= 0.12, unit: kg/kg}
  byproduct: {expression: X_G <= 0.08, unit: kg/kg}
start: {F_B: 6.9, T_r: 83}
model:
  kind: steady_state
  states: {A: 0.11, B: 0.5, E: 0.25, P: 0.11, G: 0.03}  # mass fractions, with first guesses
  define:
    F: F_A + F_B
    coldness: 383.15 / (T_r + 273.15) - 1
    r1: exp(-3 - 17 * coldness) * A * B^2 * holdup      # A + 2 B -> P + E
    r2: exp(-4 - 29 * coldness) * A * B * P * holdup    # A + B + P -> G
  equations:
    - F_A - r1 - r2 = F * A
    - F_B - 2 * r1 - r2 = F * B
    - 2 * r1 = F * E
    - r1 - r2 = F * P
    - 3 * r2 = F * G
  outputs:
    profit: (1043.38 * P + 20.92 * E) * F - 79.23 * F_A - 118.34 * F_B
    X_A: A
    X_G: G
