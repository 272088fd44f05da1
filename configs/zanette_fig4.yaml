# Zanette and Kuperman, Fig. 4. Six million runs.
title: Attack rate over disorder and immunization
model: {type: sir_immunization, tau_i: 3, rho: 0, strategy: random}
network: {type: watts_strogatz, n: 1e4, k: 2, p: 1}
sweep:
  strategy: [random, targeted]
  rho: {from: 0, to: 0.45, step: 0.025}
  p: [0.01, 0.015, 0.02, 0.025, 0.03, 0.04, 0.05, 0.06, 0.08, 0.1, 0.14, 0.2, 0.3, 0.45, 0.7, 1]
realizations: 10000  # each on a network of its own, which all values of rho share
seed: 1
record: {series: 0, every: 5}
quick: {n: 2000, realizations: 200}
