# The first four weeks of an outbreak in a small town. The manual's page on two studies goes through it.
# The counts are simulated: one run of this model with beta = 0.045, of whose cases about 60% were reported.
title: The first weeks of an outbreak
model:
  type: compartments
  method: auto
  states: [S, E, I, R]
  parameters: {beta: 0.05, begin: 28, open: 1}
  initial: {E: {count: 10}}
  transitions:
    - {from: S, to: E, by: I, rate: 3 * beta, layer: home}
    - {from: S, to: E, by: I, rate: beta, layer: work}
    - {from: E, to: I, rate: 1/3}
    - {from: I, to: R, rate: 1/5}
  interventions:
    closure: {start: begin, duration: 42, scale: open, layer: work}  # 'open: 1' changes nothing
network:
  type: layers
  n: 5000
  redraw: false
  layers:
    home: {type: households, sizes: {1: 0.3, 2: 0.35, 3: 0.15, 4: 0.2}}
    work: {type: erdos_renyi, mean_degree: 8}
priors:
  beta: {distribution: uniform, min: 0.01, max: 0.1}
data:
  path: first_weeks.csv
  series:
    cases: {of: new_I, reported: 0.6, noise: poisson}
time: {measure: 200}
realizations: 400
seed: 1
