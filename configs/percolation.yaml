# Bond percolation on the square lattice, whose threshold is exactly 0.5. To find it:
#   epinet threshold results/percolation.h5 --param bond --observable giant --scaling side
title: Bond percolation on the square lattice
model: {type: percolation, site: 1, bond: 1}  # the probabilities that a node is occupied and a link is open
network: {type: square_lattice, side: 48, neighbors: 4}
sweep:
  side: [24, 48, 96]
  bond: {from: 0.42, to: 0.58, step: 0.01}
realizations: 2000
seed: 1
