# Kaski and Saramäki, Fig. 2. The threshold is the p_j at which the mean attack rate passes 0.2:
#   epinet threshold results/kaski_fig2.h5 --param p_j --observable attack_rate --level 0.2
title: Epidemic size against the jump probability
model: {type: sir_dynamic, p_s: 0.4, p_j: 0.03, p_r: 0.167, initial_count: 15}
network: {type: ring, n: 150000, k: 1}
sweep:
  p_s: {from: 0.1, to: 0.9, step: 0.1}
  p_j: {from: 0.001, to: 0.2, count: 70, scale: log}
realizations: 50
seed: 1
record: {series: 0, every: 20}
quick: {n: 2e4, p_j: {from: 0.001, to: 0.2, count: 24, scale: log}, realizations: 6}
