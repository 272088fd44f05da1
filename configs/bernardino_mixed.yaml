# The same disease without a network, event by event. Rates are per day.
# 'epinet plot RESULT --observable infected --theory' lays the equilibrium over it.
title: Well-mixed SIR with births
model:
  type: sir_mixed
  population: 250000
  beta: 0.66
  gamma: 0.0625           # recovery
  mu: 0.0006              # births and deaths
  initial_susceptible: 0.13
  initial_fraction: 0.002
time: {transient: 2000, measure: 2000}
sweep:
  population: {from: 1e3, to: 1e5, count: 9, scale: log}
realizations: 20
seed: 1
