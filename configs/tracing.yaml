# Some cases are tested and isolated. After a delay, their contacts are found and quarantined, whether ill or not.
title: Test and trace
model:
  type: compartments
  method: auto
  states: [S, E, I, R, Q, Qs, Qe]
  sums: {quarantined: [Qs, Qe]}
  parameters: {coverage: 0.6, delay: 1}
  initial: {E: {count: 20}}
  transitions:
    - {from: S, to: E, by: I, rate: 0.07}
    - {from: E, to: I, after: {distribution: gamma, shape: 3, mean: 3}}
    - {from: I, to: R, rate: 1/7}
    - {from: I, to: Q, rate: 1/7}  # a test
    - {from: Qs, to: S, after: 14}  # the healthy are let out again
    - {from: Qe, to: Q, after: {distribution: gamma, shape: 3, mean: 3}}  # the infected fall ill in quarantine
  interventions:
    # Contacts of a traced case are traced in turn, if it had become infectious.
    tracing:
      when: {from: I, to: Q}
      delay: delay
      move: {from: [S, E, I], to: {S: Qs, E: Qe, I: Q}, probability: coverage}
network: {type: erdos_renyi, n: 1e4, mean_degree: 10}
sweep:
  delay: [0, 2, 5]
  coverage: {from: 0, to: 1, step: 0.1}
realizations: 50
seed: 1
