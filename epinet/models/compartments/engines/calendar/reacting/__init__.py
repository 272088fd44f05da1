"""Rates that are formulas, and links that move.

Why it is exact:
- Each formula has a bound, which holds while the node's neighbours stay as they are and every share stays within its
  band. Tries come at the bound, and each counts with the formula's value over it. When a share leaves its band, all
  tries are drawn anew.
- A rule that depends on the node's neighbours, or has no source, is a hazard of the node that it changes. A node has
  one clock for all its hazards. When their summed bounds rise, a further Poisson process makes up the difference.
  When they fall, nothing is done, and the next try is the more likely to fail.
- With `method: fastest`, a rate that is a product may be taken apart. A source's factor then goes into the weights of
  its links. The factor of a node that is met at random decides how often it is proposed: see `meetings`.
- Nodes are initialized lazily. Until then one has no traits, and all its neighbours are in the first state. Nothing is
  kept for it, so a run costs what its outbreak touches.
"""
