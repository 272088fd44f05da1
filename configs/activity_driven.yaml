# SIS on an activity-driven network (Perra, Gonçalves, Pastor-Satorras and Vespignani, Sci. Rep. 2, 469, 2012). The links
# last for one step. The disease lives on where lambda / mu passes 1 / (m (<a> + sqrt(<a^2>))), with a as the activity.
title: The epidemic threshold of an activity-driven network
model:
  type: compartments
  step: 1
  states: [S, I]
  parameters:
    mu: 0.01
    lambda_over_threshold: 1
    mean_a: (0.001^-0.1 - 1) / 0.1 / ((0.001^-1.1 - 1) / 1.1)
    mean_a2: (1 - 0.001^0.9) / 0.9 / ((0.001^-1.1 - 1) / 1.1)
    lambda: lambda_over_threshold * mu / (5 * (mean_a + sqrt(mean_a2)))
  initial: {I: 0.01}
  transitions:
    - {from: S, to: I, by: I, probability: lambda}
    - {from: I, to: S, probability: mu}
network:
  type: activity_driven
  n: 1e5
  m: 5
  activity: {distribution: power_law, exponent: 2.1, min: 1e-3, max: 1}
time: {transient: 4000, measure: 1000}
sweep:
  lambda_over_threshold: {from: 0.6, to: 2, step: 0.2}
record: {every: 50}
realizations: 4
seed: 1
