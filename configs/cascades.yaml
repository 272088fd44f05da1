# A node adopts when a share of its neighbours has. One adopter can set off a cascade only within a window of mean degrees.
# Watts, PNAS 99, 5766 (2002).
title: Cascades from one adopter
model:
  type: compartments
  states: [S, A]
  parameters: {threshold: 0.18}
  initial: {A: {count: 1}}
  transitions:
    - {from: S, to: A, rate: "neighbors.A / max(node.degree, 1) >= threshold"}
network: {type: erdos_renyi, n: 1e4}
sweep:
  mean_degree: {from: 0.5, to: 7.5, step: 0.25}
realizations: 300
seed: 1
