# A latent time that is not exponential, and immunization. Time is in days.
title: SEIR with a gamma-distributed latent time
model:
  type: compartments
  states: [S, E, I, R]
  parameters: {beta: 0.4, gamma: 0.2, latent: 4}  # each can be swept: epinet sweep FILE --param beta
  initial: {I: 0.01}                              # the rest start in the first state
  rho: 0                                          # share immunized before the start
  strategy: random                                # or targeted: the nodes of highest degree
  transitions:
    - {from: S, to: E, by: I, rate: beta}         # for each neighbour in state I
    - from: E
      to: I
      after: {distribution: gamma, shape: 3, mean: latent}  # or exponential, fixed, weibull, lognormal
    - {from: I, to: R, rate: gamma}
network: {type: watts_strogatz, n: 1e4, k: 3, p: 0.1}
realizations: 50
seed: 1
