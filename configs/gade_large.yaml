# Gade and Sinha's check of Fig. 2 on a larger network. It is six times the work of gade_fig2.
title: Synchronization against disorder, at n = 1e5
model: {type: sirs, tau_i: 4, tau_r: 9, initial_fraction: 0.1, source_fraction: 0.01}
network: {type: watts_strogatz, n: 1e5, k: 3, p: 0.1}
time: {transient: 90000, measure: 1000}
sweep:
  tau0: [13, 26, 52, 104, 208]
  p: [0, 0.002, 0.005, 0.01, 0.02, 0.03, 0.04, 0.06, 0.08, 0.1, 0.125, 0.15, 0.2, 0.25, 0.3, 0.35, 0.4, 0.6, 0.8, 1]
realizations: 20
seed: 1
record: {series: 1, every: 100}
quick: {n: 2000, transient: 3000, realizations: 4}
