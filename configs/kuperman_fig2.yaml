# Kuperman and Abramson, Fig. 2. Small systems get more runs: they scatter more, and many die out.
title: Synchronization against disorder
model: {type: sirs, tau_i: 4, tau_r: 9, initial_fraction: 0.1}
network: {type: watts_strogatz, n: 1e4, k: 3, p: 0.1}
time: {transient: 1000, measure: 2000}
sweep:
  n:
    - {value: 1e3, realizations: 500}
    - {value: 1e4, realizations: 100}
    - {value: 1e5, realizations: 16}
    - {value: 1e6, realizations: 4}
  p: {from: 0, to: 1, step: 0.05, refine: 4}
realizations: 20
seed: 1
quick: {n: [1e3, 1e4], p: {from: 0, to: 1, step: 0.05}, realizations: 8}
