# How long should a lockdown last? Each case costs 100, as a share of the population, and each day of the lockdown 0.25.
#   epinet threshold cheapest_lockdown --observable saving --peak
title: The cheapest lockdown
model:
  type: compartments
  method: counts
  states: [S, I, R]
  parameters: {days: 30}
  initial: {I: {count: 50}}
  transitions:
    - {from: S, to: I, by: I, rate: 0.4}
    - {from: I, to: R, rate: 0.2}
  interventions:
    lockdown: {start: 20, duration: days, scale: 0.6}
network: {type: well_mixed, n: 2e4}
observables:
  cost: 100 * ever_I + time_lockdown / 4
statistics:
  saving: 80 - cost  # against no lockdown, in which 80% catch it
sweep:
  days: {values: [20, 40, 60, 80], refine: 8}
realizations: 200
seed: 1
