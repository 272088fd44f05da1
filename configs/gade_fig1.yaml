# Gade and Sinha, Fig. 1. The paper shows one run for each tau0; the others give the claim its errors.
title: Infected fraction over time, for four cycle lengths
model: {type: sirs, tau_i: 4, tau_r: 9, initial_fraction: 0.1, source_fraction: 0.01}
network: {type: watts_strogatz, n: 1e4, k: 3, p: 0.1}
time: {transient: 25000, measure: 2080}  # ten of the longest cycles
sweep:
  tau0: [13, 52, 104, 208]                # rescales tau_i and tau_r to this sum
realizations: 20
seed: 1
record: {series: 2}
quick: {n: 2000, transient: 3000, realizations: 4}
