"""The method for a `well_mixed` population in steps, which is kept as counts: by cell, which is one group in one place.

Why it is the process of the manual:
- All who are in one cell and one state have the same hazards, and decide independently. So the number who leave is
  binomial, and their ways out are multinomial.
- A wait that is drawn at entry ends in a step with the probability that it does so, given that it has lasted until
  then. So it is enough to count a state's people by the number of steps that they have spent in it, their age.
- A choice of people at random takes a hypergeometric number from each cell, state and age.
"""
