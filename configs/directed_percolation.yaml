# Directed bond percolation in one dimension, from one site. Each active site activates each of its two neighbours
# with the probability q, and is active for one step. At q = 0.6447, survival falls as t^-0.1595 (Jensen,
# J. Phys. A 32, 5233, 1999).
title: Directed percolation on a ring
model:
  type: compartments
  step: 1
  states: [S, A]
  parameters: {q: 0.6447}
  initial: {A: {count: 1}}
  transitions:
    - {from: S, to: A, by: A, probability: q}
    - {from: A, to: S, after: 1}
network: {type: ring, n: 2000, k: 1}
sweep:
  q: [0.635, 0.6447, 0.655]
  measure: [10, 30, 100, 300, 1000]
realizations: 5000
seed: 1
record: {every: 10}
