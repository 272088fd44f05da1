# Kuperman and Abramson's cyclic disease, at a size that takes seconds. Edit it, then: epinet run FILE
# To change the rules themselves, start from: epinet init kuperman_own
title: SIRS on a small-world network
model:
  type: sirs
  tau_i: 4                # steps infected
  tau_r: 9                # steps immune
  initial_fraction: 0.1
  # q: 0.2                # contagion per infected neighbour, instead of the infected share of the neighbours
network:
  type: watts_strogatz    # for your own: {type: file, path: contacts.csv}
  n: 1e4                  # nodes
  k: 3                    # neighbours on each side, so the mean degree is 6
  p: 0.4                  # share of links that is rewired
time:
  transient: 1000         # steps before the averages begin
  measure: 1000           # steps that they cover
sweep:                    # any parameter; several make a grid. Leave it out for a single point.
  p: {from: 0, to: 1, step: 0.05}
realizations: 10          # runs at each point, each on a network of its own
seed: 1                   # leave it out to have one drawn
record:
  series: 1               # runs at each point whose own time series is kept
  every: 1                # steps between samples
