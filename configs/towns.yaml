# Made-up towns, linked by commuters. The outbreak starts in the capital, and each town locks down by its own cases.
#   epinet plot towns --kind arrival
title: Towns with commuters, each with its own trigger
model:
  type: compartments
  step: 0.25
  states: [S, E, I, R]
  parameters: {open: 0.4}
  initial: {I: {count: 10, where: {place: capital}}}
  transitions:
    - {from: S, to: E, by: I, rate: 0.45}
    - {from: E, to: I, after: {distribution: gamma, shape: 3, mean: 3}}
    - {from: I, to: R, rate: 1/4}
  interventions:
    lockdown: {per: place, start: {state: I, share: 0.01}, end: {state: I, share: 0.002}, scale: open}
network:
  type: well_mixed
  places: {capital: 1.5e6, suburb: 300000, port: 200000, market: 40000, valley: 5000}
  commuters:  # from the home to the place of work
    capital: {suburb: 30000, port: 1000}
    suburb: {capital: 120000}
    port: {capital: 4000, market: 300}
    market: {port: 2000}
    valley: {market: 200}
time: {measure: 400}
record: {groups: place}
realizations: 100
seed: 1
