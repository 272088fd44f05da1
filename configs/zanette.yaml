# Zanette and Kuperman's model, at a size that takes seconds: one case in a partly immunized population.
title: SIR with immunization
model:
  type: sir_immunization
  tau_i: 3                # infectious time
  rho: 0                  # share immunized
  strategy: random        # or targeted: the nodes of highest degree
network: {type: watts_strogatz, n: 1e4, k: 2, p: 1}
sweep:
  rho: {from: 0, to: 0.5, step: 0.025}
realizations: 400         # a run ends by itself, so there is no `time`
seed: 1
