# Kuperman and Abramson, Fig. 3. The sweep is finer at small p, where the larger k have their transition.
title: Synchronization against disorder, for three degrees
model: {type: sirs, tau_i: 4, tau_r: 9, initial_fraction: 0.1}
network: {type: watts_strogatz, n: 1e4, k: 3, p: 0.1}
time: {transient: 1000, measure: 2000}
sweep:
  k: [3, 5, 10]
  p: [{from: 0, to: 0.175, step: 0.025}, {from: 0.2, to: 1, step: 0.05}]
realizations: 50
seed: 1
quick: {n: 3000, p: {from: 0, to: 1, step: 0.1}, transient: 500, measure: 500, realizations: 6}
