# A fine sweep across the transition of Zanette and Kuperman's Fig. 1, for its critical point:
#   epinet threshold results/zanette_scaling.h5 --param p --observable attack_rate --scaling n
title: Attack rate near its onset
model: {type: sir_immunization, tau_i: 3, rho: 0}
network: {type: watts_strogatz, n: 1e4, k: 2, p: 0.04}
sweep:
  n: [1e4, 4e4, 1.6e5]
  p: {from: 0.02, to: 0.07, step: 0.005}
realizations: 4000
seed: 1
record: {series: 0, every: 20}
quick: {n: [2500, 5000, 1e4], realizations: 400}
