id: chillers-eliminated
description: Six chillers, of which the last takes whatever demand the others leave.
inputs:
  load: {lower: 0.3, upper: 1, size: 5, description: Share of each chiller's capacity}
outputs:
  power: {size: 5, unit: kW}
  last_power: {unit: kW}
parameters:
  capacity: [1280, 1280, 1280, 1280, 1250]  # refrigeration tons
  demand: 6096
objective: {minimize: sum(power) + last_power, unit: kW}
constraints:
  last: {expression: 0.3 <= (demand - sum(capacity * load)) / 1250 <= 1}
start: {load: [0.8, 0.8, 0.8, 0.8, 0.8]}
model:
  kind: steady_state
  define: {last_load: (demand - sum(capacity * load)) / 1250}
  outputs:
    power: 107.259 + 634.987 * load + 173.755 * load^2
    last_power: 107.259 + 634.987 * last_load + 173.755 * last_load^2
