"""The method `counts`, for a well-mixed population with constant rates. It keeps numbers, and no nodes.

Why it is exact:
- Nodes in one stage of a state are alike and without memory, so their number is a Markov process.
- In a batch of B tries, no number can grow by more than B - 1 before the last. That bounds each flow's rate. Tries come
  at the summed bounds, and each counts with the share of its bound that the true rate has then, which is thinning.
- Rates are set anew after each switch of an intervention.

Tries do not wait for each other's outcome, so a processor overlaps them.
"""
