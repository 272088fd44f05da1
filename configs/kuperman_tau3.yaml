# Another reading of Fig. 2, in which a case is infectious for three steps and not four.
title: Synchronization near its onset, with three infectious steps
model: {type: sirs, tau_i: 3, tau_r: 9, initial_fraction: 0.1}
network: {type: watts_strogatz, n: 1e4, k: 3, p: 0.1}
time: {transient: 2000, measure: 3000}
sweep:
  n:
    - {value: 1e4, realizations: 64}
    - {value: 3e4, realizations: 32}
    - {value: 1e5, realizations: 16}
  p: {from: 0.28, to: 0.54, step: 0.02}
realizations: 16
seed: 1
quick: {n: [2500, 5000, 1e4], p: {from: 0.2, to: 0.6, step: 0.05}, transient: 500, measure: 1000, realizations: 8}
