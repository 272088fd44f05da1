# Kaski and Saramäki, Fig. 3. The text does not give its four values of p_j; these span those of the other figures.
title: The epidemic over time, for four jump probabilities
model: {type: sir_dynamic, p_s: 1, p_j: 0.008, p_r: 0.17, initial_fraction: 1e-4}
network: {type: ring, n: 250000, k: 1}
sweep:
  p_j: [0.002, 0.005, 0.01, 0.02]
realizations: 100
seed: 1
record: {series: 2}
quick: {n: 1e5, realizations: 8}
