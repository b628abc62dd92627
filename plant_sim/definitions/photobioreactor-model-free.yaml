id: photobioreactor-model-free
description: The photobioreactor with no model at all.
inputs:
  I: {lower: 120, upper: 400, size: 6, unit: umol/m2/s, description: Light in each stage}
  F_N: {lower: 0, upper: 40, size: 6, unit: mg/L/h, description: Nitrate feed in each stage}
outputs:
  C_X: {size: 6, unit: g/L, description: Biomass at each stage's end}
  C_N: {size: 6, unit: mg/L, description: Nitrate at each stage's end}
  C_P: {size: 6, unit: mg/L, description: Phycocyanin at each stage's end}
objective: {maximize: "C_P[-1]", unit: mg/L}
constraints:
  product_ratio: {expression: C_P <= 0.011 * C_X, unit: mg/L}
  nitrate: {expression: C_N <= 800, unit: mg/L}
  final_nitrate: {expression: "C_N[-1] <= 150", unit: mg/L}
start:
  I: [139.844, 162.659, 156.761, 227.186, 390.983, 196.951]
  F_N: [11.712, 16.699, 24.165, 35.815, 21.875, 23.689]
