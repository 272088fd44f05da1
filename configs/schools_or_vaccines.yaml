# A made-up country of ten million. Which saves more lives: closing the schools, or vaccinating the old?
#   epinet compare schools_or_vaccines --param doses
title: Closing schools against vaccinating the old
model:
  type: compartments
  step: 0.25
  states: [S, E, I, R, D, V]
  parameters: {beta: 0.04, schools_open: 1, doses: 0}
  initial: {I: {count: 200}}
  transitions:
    - {from: S, to: E, by: I, rate: beta}  # for each contact
    - {from: E, to: I, after: {distribution: gamma, shape: 3, mean: 3}}
    - {from: I, to: {R: 0.9995, D: 0.0005}, rate: 1/4, where: {group: [child, adult]}}
    - {from: I, to: {R: 0.97, D: 0.03}, rate: 1/4, where: {group: old}}
  interventions:
    closure: {start: 20, duration: 90, scale: schools_open, layer: school}
    vaccination: {start: 20, every: 1, move: {from: S, to: V, count: doses, where: {group: old}}}
network:
  type: well_mixed
  groups: {child: 2e6, adult: 6e6, old: 2e6}
  mean_contacts:  # a day. The row has the contacts, in the order of the groups
    home: [[1.2, 1.8, 0.3], [0.6, 1.2, 0.2], [0.3, 0.6, 0.9]]
    school: [[7, 0.9, 0], [0.3, 0.1, 0], [0, 0, 0]]
    elsewhere: [[1.5, 1.5, 0.3], [0.5, 7, 0.5], [0.3, 1.5, 1.8]]
time: {measure: 365}
observables:
  deaths: n * final_D
sweep:
  schools_open: [1, 0]
  doses: [0, 10000, 30000]  # a day
record: {groups: group}
realizations: 40
seed: 1
