# Zanette and Kuperman, Fig. 3.
title: Attack rate against immunization, at p = 1
model: {type: sir_immunization, tau_i: 3, rho: 0, strategy: random}
network: {type: watts_strogatz, n: 1e4, k: 2, p: 1}
sweep:
  strategy: [random, targeted]
  rho: {from: 0, to: 0.5, step: 0.0125}
realizations: 10000  # each on a network of its own, which all values of rho share
seed: 1
record: {series: 0, every: 5}
quick: {n: 2000, realizations: 200}
