# Influenza in an English boarding school, in 1978: the boys in bed on each of 14 days, of 763.
# The counts are from "Influenza in a boarding school", BMJ 1978;1:578, by way of the R package outbreaks (MIT).
# Run it with: epinet calibrate boarding_school
title: Influenza in a boarding school, 1978
model:
  type: compartments
  states: [S, I, R]
  parameters: {R0: 3, days: 2}
  initial: {I: {count: 1}}
  transitions:
    - {from: S, to: I, by: I, rate: R0 / days}
    - {from: I, to: R, rate: 1 / days}
network: {type: well_mixed, n: 763}
priors:
  R0: {distribution: uniform, min: 1, max: 8}
  days: {distribution: uniform, min: 0.5, max: 5}
data:
  path: boarding_school.csv
  series:
    in_bed: {of: I, noise: negative_binomial, dispersion: 10}
time: {measure: 20}
realizations: 1000
seed: 1
