# A disease without immunity. It need never end, so it needs `time`.
title: SIS with constant rates
model:
  type: compartments
  states: [S, I]
  parameters: {beta: 0.4, gamma: 1}
  initial: {I: 0.1}
  transitions:
    - {from: S, to: I, by: I, rate: beta}  # for each neighbour in state I
    - {from: I, to: S, rate: gamma}
network: {type: watts_strogatz, n: 5000, k: 3, p: 0.1}
time: {transient: 50, measure: 50}         # mean_I is averaged over the second part
sweep:
  beta: {from: 0.1, to: 0.6, step: 0.025}
realizations: 10
seed: 1
