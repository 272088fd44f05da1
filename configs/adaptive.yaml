# The healthy move their links away from the ill. That raises the threshold, yet a disease that is established persists.
# Gross, Dommar D'Lima and Blasius, Physical Review Letters 96, 208701 (2006), who have n = 1e5.
title: An adaptive network has two stable states
model:
  type: compartments
  states: [S, I]
  parameters: {beta: 0.004, w: 0.2, start: 0.01}
  initial: {I: start}
  transitions:
    - {from: S, to: I, by: I, rate: beta}
    - {from: I, to: S, rate: 0.002}
  rewiring:
    avoid: {node: S, neighbor: I, rate: w, to: S}
network: {type: erdos_renyi, n: 2000, mean_degree: 20}
time: {transient: 5000, measure: 1000}
record: {every: 50}
sweep:
  start: [0.01, 0.99]
  beta: {from: 0.001, to: 0.013, step: 0.001}
realizations: 4
seed: 1
