id: photobioreactor
description: A fed-batch culture of cyanobacteria in six stages. The model does not know that strong light inhibits.
inputs:
  I: {lower: 120, upper: 400, size: 6, unit: umol/m2/s, description: Light in each stage}
  F_N: {lower: 0, upper: 40, size: 6, unit: mg/L/h, description: Nitrate feed in each stage}
outputs:
  C_X: {size: 6, unit: g/L, description: Biomass at each stage's end}
  C_N: {size: 6, unit: mg/L, description: Nitrate at each stage's end}
  C_P: {size: 6, unit: mg/L, description: Phycocyanin at each stage's end}
parameters:
  u_m: 0.057226     # growth
  k_s: 178.85
  K_N: 393.10
  u_d: 0.001        # death
  Y_NX: 504.49      # nitrate used for each unit of biomass
  k_m: 0.000157728  # production
  k_sq: 23.51
  k_d: 0.281        # decay of the product
  K_Np: 16.89
objective: {maximize: "C_P[-1]", unit: mg/L}
constraints:
  product_ratio: {expression: C_P <= 0.011 * C_X, unit: mg/L}
  nitrate: {expression: C_N <= 800, unit: mg/L}
  final_nitrate: {expression: "C_N[-1] <= 150", unit: mg/L}
start:
  I: [139.844, 162.659, 156.761, 227.186, 390.983, 196.951]
  F_N: [11.712, 16.699, 24.165, 35.815, 21.875, 23.689]
model:
  kind: batch
  stages: [40, 40, 40, 40, 40, 40]  # hours
  steps_per_stage: 25
  states: {x: 1, n: 150, p: 0}
  define:
    growth: u_m * I / (I + k_s) * x * n / (n + K_N)
    production: k_m * I / (I + k_sq) * x
  derivatives:
    x: growth - u_d * x
    n: F_N - Y_NX * growth
    p: production - k_d * p / (n + K_Np)
  outputs: {C_X: x, C_N: n, C_P: p}
