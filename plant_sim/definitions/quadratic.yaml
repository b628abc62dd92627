id: quadratic
description: Two inputs and one curved limit. The model lacks a cross term in the cost and a slope in the limit.
inputs:
  u1: {lower: -2, upper: 2}
  u2: {lower: -2, upper: 2}
outputs:
  y1: {}
  y2: {}
objective: {minimize: y1}
constraints:
  limit: {expression: y2 <= 0}
start: {u1: 1.1, u2: -0.1}
model:
  kind: steady_state
  outputs:
    y1: u1^2 + u2^2
    y2: 1 - u1 + u2^2
