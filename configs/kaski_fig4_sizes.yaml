# Kaski and Saramäki, Fig. 4, right: the same initial fraction in networks of four sizes.
title: The epidemic over time, for four sizes
model: {type: sir_dynamic, p_s: 1, p_j: 0.005, p_r: 0.17, initial_fraction: 1e-4}
network: {type: ring, n: 1e5, k: 1}
sweep:
  n: [1e5, 2.5e5, 5e5, 7.5e5]
realizations: 100
seed: 1
record: {series: 2}
quick: {n: [5e4, 1e5], realizations: 6}
