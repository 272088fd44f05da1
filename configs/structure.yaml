# No disease: clustering, path length and components of the network itself.
title: Structure of a small-world network
model: {type: structure}
network: {type: watts_strogatz, n: 1000, k: 3, p: 0.1}
sweep:
  p: {from: 1e-3, to: 1, count: 13, scale: log}
realizations: 10
seed: 1
