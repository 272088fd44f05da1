# Each case has its own infectiousness. The smaller k, the more it varies: most outbreaks die out, and the rest grow faster.
# Lloyd-Smith, Schreiber, Kopp and Getz, Nature 438, 355 (2005), who found k = 0.16 for SARS.
title: Superspreading
model:
  type: compartments
  states: [S, I, R]
  parameters: {R0: 3, k: 0.16}
  traits:
    shedding: {distribution: gamma, shape: k, mean: 1}
  initial: {I: {count: 1}}
  transitions:
    - {from: S, to: I, by: I, rate: R0 * source.shedding}
    - {from: I, to: R, after: 1}
network: {type: well_mixed, n: 2000}
sweep:
  R0: [1.5, 3]
  k: [0.01, 0.03, 0.1, 0.16, 0.3, 1, 3, 10, 100]
realizations: 2000
seed: 1
