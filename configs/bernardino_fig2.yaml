# Bernardino, Nunes and Telo da Gama, Fig. 2: s*(p). The lines beside it come from bernardino_percolation.
title: The endemic state as p is lowered
model: {type: sir_births, beta: 0.66, tau_i: 16, mu: 0.0006, initial_susceptible: 0.13, initial_fraction: 0.002, ramp: true}
network: {type: square_lattice, side: 500, neighbors: 12}
time: {transient: 10000, measure: 10000}  # days; with `ramp`, p_long falls from 1 over the first 5000
sweep:
  p_long: [0.01, 0.02, 0.03, 0.04, 0.05, 0.06, 0.07, 0.08, 0.1, 0.14, 0.2, 0.4, 1]
realizations: 16
seed: 1
record: {series: 1, every: 20}
quick: {side: 200, transient: 1000, measure: 1000, realizations: 4}
