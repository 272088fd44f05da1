# Kaski and Saramäki, Fig. 4, left: saturation_time against the initial fraction.
title: Saturation time against the initial fraction
model: {type: sir_dynamic, p_s: 1, p_j: 0.008, p_r: 0.17}
network: {type: ring, n: 1e5, k: 1}
sweep:
  n: [1e5, 2.5e5, 5e5, 7.5e5]
  initial_fraction: [1e-5, 2e-5, 4e-5, 1e-4, 2e-4, 4e-4, 1e-3]
realizations: 100
seed: 1
quick: {n: [5e4, 1e5], realizations: 6}
