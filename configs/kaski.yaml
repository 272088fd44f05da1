# Kaski and Saramäki's model, at a size that takes seconds. All probabilities are for one step.
title: SIR with random jumps
model:
  type: sir_dynamic
  p_s: 0.4                # of infecting each neighbour
  p_j: 0.03               # of trying a random node
  p_r: 0.167              # of recovering
  initial_count: 15
network: {type: ring, n: 5e4, k: 1}
sweep:
  p_j: {from: 0, to: 0.06, step: 0.004}
realizations: 40
seed: 1
