# Kuperman and Abramson, Fig. 1. The paper shows one run at each p; the others give the claims their errors.
title: Infected fraction over time, at three values of the disorder
model: {type: sirs, tau_i: 4, tau_r: 9, initial_fraction: 0.1}
network: {type: watts_strogatz, n: 1e4, k: 3, p: 0.1}
time: {transient: 1000, measure: 2000}
sweep:
  p: [0.01, 0.2, 0.9]
realizations: 20
seed: 1
record: {series: 2}
quick: {n: 3000, transient: 200, measure: 500, realizations: 4}
