# Kuperman and Abramson's cyclic disease (Phys. Rev. Lett. 86, 2909, 2001), written out so that you can change it.
title: SIRS in steps on a small-world network
model:
  type: compartments
  step: 1                                  # all nodes change together, at the end of each step
  states: [S, I, R]
  parameters: {tau_i: 4, tau_r: 9}
  initial: {I: 0.1}
  transitions:
    - {from: S, to: I, by: I, mixing: share, probability: 1}   # the infected share of the neighbours
    - {from: I, to: R, after: tau_i}
    - {from: R, to: S, after: tau_r}       # for a random immunity: {distribution: uniform, min: 6, max: 11}
  cycle: {states: [I, R], period: tau_i + tau_r}               # gives the synchronization sigma, and the period
network: {type: watts_strogatz, n: 1e4, k: 3, p: 0.4}
time: {transient: 1000, measure: 2000}
sweep:
  p: {from: 0, to: 1, step: 0.05}
realizations: 10
seed: 1
