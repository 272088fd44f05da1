# The percolation lines of Bernardino, Nunes and Telo da Gama's Figs. 2 and 3. One pass serves all values of `site`.
title: Site and bond percolation on a rewired lattice
model: {type: percolation}
network: {type: square_lattice, side: 500, neighbors: 12}
sweep:
  bond: [0.88, 0.585217]  # beta tau_i / 12, and the other reading: 1 - exp(-0.88)
  p: [0.002, 0.005, 0.01, 0.02, 0.04, 0.07, 0.1, 0.2, 0.4, 0.7, 1]
  site: {from: 0.08, to: 0.5, step: 0.004}
realizations: 20
seed: 1
quick: {side: 100, realizations: 4}
