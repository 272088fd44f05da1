# Beyond Kuperman and Abramson: where is their transition, and is it continuous? 'make kuperman_transition' draws it.
#   epinet threshold kuperman_transition --param p --observable binder --crossing n
# The order parameter m is the paper's: a run's sigma, averaged over time. That removes its swing within each cycle.
title: The nature of the transition to synchrony
model: {type: sirs, tau_i: 4, tau_r: 9, initial_fraction: 0.1}
network: {type: watts_strogatz, n: 1e4, k: 3, p: 0.1}
time: {transient: 2000, measure: 3000}
observables:
  m: {of: mean(sigma), if: survival}
  m_squared: m^2
  sigma2: {of: mean(sigma^2), if: survival}
  sigma4: {of: mean(sigma^4), if: survival}
statistics:
  binder: 1 - sigma4 / (3 * sigma2^2)
  chi: n * (m_squared - m^2)  # between runs
  chi_in_time: n * (sigma2 - m^2)  # of sigma(t), with its swing
sweep:
  n:
    - {value: 1e4, realizations: 160}
    - {value: 3e4, realizations: 90}
    - {value: 1e5, realizations: 50}
  p: [0.22, 0.24, 0.25, 0.26, 0.27, 0.28, 0.29, 0.31]
record: {series: 8}
realizations: 50
seed: 1
quick: {n: [2500, 5000, 1e4], p: {from: 0.14, to: 0.38, step: 0.06}, transient: 500, measure: 500, realizations: 8}
