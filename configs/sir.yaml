# Your own model starts like this one. Time is continuous, and rates are per unit of it.
title: SIR with constant rates
model:
  type: compartments
  states: [S, I, R]
  parameters: {beta: 0.4, gamma: 1}        # names that transitions can use, and sweeps too
  initial: {I: 0.01}                       # the rest start in the first state
  transitions:
    - {from: S, to: I, by: I, rate: beta}  # for each neighbour in state I
    - {from: I, to: R, rate: gamma}
network: {type: watts_strogatz, n: 1e4, k: 3, p: 0.1}
sweep:
  beta: {from: 0.1, to: 1, step: 0.05}
realizations: 20
seed: 1
record: {every: 0.25}                      # time between the samples of a series
