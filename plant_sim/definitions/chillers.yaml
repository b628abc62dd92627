id: chillers
description: Six chillers that together meet a demand exactly. The model gives them all the fleet's average curve.
inputs:
  load: {lower: 0.3, upper: 1, size: 6, description: Share of each chiller's capacity}
outputs:
  power: {size: 6, unit: kW}
parameters:
  capacity: [1280, 1280, 1280, 1280, 1250, 1250]  # refrigeration tons
  demand: 6096
objective: {minimize: sum(power), unit: kW}
constraints:
  balance: {expression: sum(capacity * load) == demand}
start: {load: [0.8, 0.8, 0.8, 0.8, 0.8, 0.8]}
model:
  kind: steady_state
  outputs: {power: 107.259 + 634.987 * load + 173.755 * load^2}
