"""Estimates of the likelihood, and runs that go on from their hidden states. They know an engine by its verbs alone.

A run pauses at each observation time, at which a period of the data begins or ends. A particle is a copy of its state,
which holds no scheduled events, so two copies part at once. The mean weights multiply to an unbiased estimate of the
likelihood. Each particle has a stream of its own between two pauses. So a hidden trajectory is told by the number of
its particle at each pause, and can be run again at the cost of one run. That is `bootstrap`, and `replay`.
For walks among many cases, `laplace` takes the place of the first, and a trajectory has the walks' innovations too.

Interventions that start after the data have no part in the filter. They join when the whole model takes the state over.
"""
