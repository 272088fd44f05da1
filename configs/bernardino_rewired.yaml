# The other reading of the poster's Fig. 1: p is the share of rewired links, and all contacts are neighbours.
title: Survival against rewiring
model: {type: sir_births, beta: 0.66, tau_i: 16, mu: 0.0006, initial_susceptible: 0.13, initial_fraction: 0.002}
network: {type: square_lattice, side: 500, neighbors: 12}
time: {measure: 20000}  # days
sweep:
  p: [0.01, 0.02, 0.04, 0.06, 0.08, 0.1, 0.12, 0.14, 0.17, 0.2, 0.25, 0.3, 0.5, 1]
realizations: 30
seed: 1
record: {series: 1, every: 20}
quick: {side: 200, measure: 2000, realizations: 4}
