# Bernardino, Nunes and Telo da Gama, Fig. 1, with their p as the share of long-range contacts.
title: Survival against long-range contacts
model: {type: sir_births, beta: 0.66, tau_i: 16, mu: 0.0006, initial_susceptible: 0.13, initial_fraction: 0.002}
network: {type: square_lattice, side: 500, neighbors: 12}
time: {measure: 20000}  # days
sweep:
  p_long: [0.01, 0.02, 0.04, 0.05, 0.06, 0.07, 0.08, 0.09, 0.1, 0.12, 0.15, 0.2, 0.4, 1]
realizations: 40
seed: 1
record: {series: 1, every: 20}
quick: {side: 200, measure: 2000, realizations: 4}
