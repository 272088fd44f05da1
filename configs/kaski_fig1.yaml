# Kaski and Saramäki, Fig. 1. The paper's is a sketch. These probabilities show each kind of event within four steps.
title: The first steps on a small ring
model: {type: sir_dynamic, p_s: 0.8, p_j: 0.4, p_r: 0.3, initial_count: 1}
network: {type: ring, n: 24, k: 1}
time: {measure: 4}
seed: 1
