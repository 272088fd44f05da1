"""The method for a model with `step`, in which all nodes decide from the same states and change together.

Why it is the process of the manual:
- Hazards compete as exponential clocks. So each rule fires at a node with its own probability, whatever the others do,
  and each can find its nodes in the way that is fastest for it (`firing`).
- Only where several have fired at one node are their hazards worked out. Each then draws the moment of its firing,
  given that it came within the step, and the earliest wins (`deciding`).
- A source is blamed afterwards, and only if anyone asks. That takes nothing from the run's random stream.
- Nodes that wait for one fixed time leave in the order of their coming, so those of a step leave as one cohort.
"""
