# Kuperman and Abramson's other rule of contagion, which the paper describes without a figure.
title: Synchronization with a contagion probability per neighbour
model: {type: sirs, tau_i: 4, tau_r: 9, initial_fraction: 0.1}
network: {type: watts_strogatz, n: 1e4, k: 3, p: 0.1}
time: {transient: 1000, measure: 2000}
sweep:
  q: [0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.4]
  p: [0.01, 0.05, {from: 0.1, to: 1, step: 0.1}]
realizations: 30
seed: 1
quick: {n: 3000, transient: 300, measure: 300, realizations: 4}
