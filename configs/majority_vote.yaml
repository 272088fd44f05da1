# The majority-vote model on the square lattice, in continuous time (de Oliveira, J. Stat. Phys. 66, 273, 1992). At the
# rate 1, a node takes the side of most of its neighbours, or with the probability q the other. In a tie it tosses a coin.
#   epinet threshold majority_vote --param q --observable binder --crossing side
title: The majority-vote model
model:
  type: compartments
  states: [Down, Up]
  parameters: {q: 0.075}
  initial: {Up: 1}
  transitions:
    - {from: Down, to: Up, rate: 0.5 + (0.5 - q) * ((neighbors.Up > 2) - (neighbors.Up < 2))}
    - {from: Up, to: Down, rate: 0.5 - (0.5 - q) * ((neighbors.Up > 2) - (neighbors.Up < 2))}
network: {type: square_lattice, side: 10}
time: {transient: 1000, measure: 10000}
observables:
  m: mean(abs(Up - Down))
  m2: mean((Up - Down)^2)
  m4: mean((Up - Down)^4)
statistics:
  chi: n * (m2 - m^2)
  binder: 1 - m4 / (3 * m2^2)
sweep:
  side: [10, 20]
  q: {from: 0.06, to: 0.09, step: 0.005}
record: {every: 100}
realizations: 20
seed: 1
