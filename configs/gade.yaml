# Gade and Sinha's variant, at a size that takes seconds: 1% of the nodes stay infected for ever.
title: SIRS with permanent sources
model: {type: sirs, tau_i: 4, tau_r: 9, initial_fraction: 0.1, source_fraction: 0.01}
network: {type: watts_strogatz, n: 1e4, k: 3, p: 0.1}
time: {transient: 4000, measure: 1000}
sweep:
  tau0: [13, 26, 52, 104, 208]  # rescales tau_i and tau_r to this sum
realizations: 10
seed: 1
