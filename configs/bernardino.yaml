# Bernardino, Nunes and Telo da Gama's childhood disease, at a size that takes seconds. A step is a day.
title: SIR with births on a lattice
model:
  type: sir_births
  beta: 0.66              # contacts per infective and day
  tau_i: 16               # days infectious
  mu: 0.0006              # births and deaths per head and day
  p_long: 0.5             # share of contacts made with a random node
  initial_susceptible: 0.13
  initial_fraction: 0.002
network: {type: square_lattice, side: 300, neighbors: 12}
time: {transient: 1500, measure: 1500}
sweep:
  p_long: {from: 0.01, to: 1, count: 11, scale: log}
realizations: 10
seed: 1
