# A fine sweep across the transition of Fig. 2, for its critical point:
#   epinet threshold results/kuperman_scaling.h5 --param p --observable sigma --scaling n
title: Synchronization near its onset
model: {type: sirs, tau_i: 4, tau_r: 9, initial_fraction: 0.1}
network: {type: watts_strogatz, n: 1e4, k: 3, p: 0.1}
time: {transient: 2000, measure: 3000}  # longer, since the approach is slow near the transition
sweep:
  n:
    - {value: 1e4, realizations: 64}
    - {value: 3e4, realizations: 32}
    - {value: 1e5, realizations: 16}
    - {value: 3e5, realizations: 12}
  p: {from: 0.19, to: 0.32, step: 0.01}
realizations: 16
seed: 1
quick: {n: [2500, 5000, 1e4], p: {from: 0.14, to: 0.38, step: 0.03}, transient: 500, measure: 1000, realizations: 8}
