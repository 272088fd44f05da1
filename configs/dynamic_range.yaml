# Kinouchi and Copelli's excitable network (Nature Physics 2, 348, 2006). A resting node is excited by a stimulus or
# by a neighbour, fires for one step, and rests again after three more. The range of stimuli that the mean activity
# tells apart is widest where a firing node excites one other on average.
title: The dynamic range of an excitable network
model:
  type: compartments
  step: 1
  states: [S, E, R]
  parameters: {stimulus: 0.01, branching: 1}
  initial: {E: 0.01}
  transitions:
    - {from: S, to: E, by: E, probability: branching / 10}
    - {from: S, to: E, probability: 1 - exp(-stimulus)}
    - {from: E, to: R, after: 1}
    - {from: R, to: S, after: 3}
network: {type: erdos_renyi, n: 1e4, mean_degree: 10}
time: {transient: 200, measure: 500}
sweep:
  branching: [0.6, 0.8, 1, 1.2, 1.4]
  stimulus: {from: 1e-5, to: 10, count: 19, scale: log}
realizations: 4
seed: 1
