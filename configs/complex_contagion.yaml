# A node adopts when enough of its neighbours have. Shortcuts speed up a simple contagion, and stop one that needs two.
# Centola and Macy, American Journal of Sociology 113, 702 (2007).
title: Simple and complex contagion on a small world
model:
  type: compartments
  states: [S, A]
  parameters: {needed: 2}
  initial: {A: {nodes: [0, 1, 2, 3, 4, 5, 6, 7, 8]}}  # a node and its neighbours on the ring
  transitions:
    - {from: S, to: A, rate: neighbors.A >= needed}
network: {type: watts_strogatz, n: 5000, k: 4}
sweep:
  needed: [1, 2, 3]
  p: [0.003, 0.01, 0.02, 0.03, 0.05, 0.1, 0.2, 0.25, 0.3, 0.35, 0.4, 0.6, 1]
realizations: 100
seed: 1
