id: blend
description: Gasoline from five streams. The model blends every property linearly, and the plant does not.
inputs:
  butane: {lower: 0, upper: 0.25}
  lsr: {lower: 0, upper: 0.5, description: Light straight-run naphtha}
  reformate: {lower: 0, upper: 0.6}
  fcc: {lower: 0, upper: 0.6, description: Cracked naphtha}
  alkylate: {lower: 0, upper: 0.4}
outputs:
  octane: {}
  rvp: {unit: psi, description: Reid vapour pressure}
  benzene: {unit: "%"}
objective:
  minimize: 0.85 * butane + 2.05 * lsr + 2.8 * reformate + 2.6 * fcc + 2.75 * alkylate
  unit: $/gal
constraints:
  octane: {expression: octane >= 87}
  rvp: {expression: rvp <= 15}
  benzene: {expression: benzene <= 1.1}
  total: {expression: butane + lsr + reformate + fcc + alkylate == 1}
start: {butane: 0.08, lsr: 0.15, reformate: 0.3, fcc: 0.3, alkylate: 0.17}
model:
  kind: steady_state
  outputs:
    octane: 92.5 * butane + 77 * lsr + 94.1 * reformate + 84.6 * fcc + 96.6 * alkylate
    rvp: 54 * butane + 11.2 * lsr + 3.2 * reformate + 1.4 * fcc + 4.6 * alkylate
    benzene: 0.73 * lsr + 1.85 * reformate + 1.06 * fcc
