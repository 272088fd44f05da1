# The structure that Kuperman and Abramson propose as the cause of the transition.
title: Clustering against disorder
model: {type: structure, path_sources: 200}  # path lengths from a sample of the nodes
network: {type: watts_strogatz, n: 1e4, k: 3, p: 0.1}
sweep:
  p: [0, 1e-4, 3e-4, 0.001, 0.003, 0.01, 0.02, 0.03, {from: 0.05, to: 0.4, step: 0.05}, 0.5, 0.6, 0.8, 1]
realizations: 20
seed: 1
quick: {n: 1000, realizations: 4}
