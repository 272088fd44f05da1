# COVID-19 in Germany, in the autumn of 2020: R(t) from daily counts, and a forecast for the two weeks that are held out.
# The counts are from the Robert Koch-Institut, "7-Tage-Inzidenz der COVID-19-Fälle in Deutschland", CC BY 4.0.
# Run it with: epinet calibrate german_wave
title: COVID-19 in Germany, autumn 2020
model:
  type: compartments
  step: 1
  states: [S, E, I, R]
  parameters: {R0: 1.1, first: 5000, drift: 0.2, k: 100}
  initial: {E: {count: first}, I: {count: first}}
  transitions:
    - {from: S, to: E, by: I, rate: R0 / 4}
    - {from: E, to: I, probability: 1/3}
    - {from: I, to: R, probability: 1/4}
  interventions:
    behaviour: {scale: {walk: drift, every: 7}}  # contagion changes each week, by a random factor
network: {type: well_mixed, n: 83e6}
priors:
  R0: {distribution: lognormal, median: 1.1, sigma: 0.2}
  first: {distribution: log_uniform, min: 1000, max: 1e6}
  drift: {distribution: uniform, min: 0.02, max: 0.4}
  k: {distribution: log_uniform, min: 10, max: 1000}
data:
  path: german_wave.csv
  start: 2020-08-17  # three weeks before the first row, whose cases fell ill before their report
  until: 2020-11-22
  series:
    cases:
      of: new_I
      reported: 0.4
      noise: negative_binomial
      dispersion: k
      delay: {distribution: gamma, shape: 3, mean: 5}
      weekday: auto
time: {measure: 112}
realizations: 1000
seed: 1
