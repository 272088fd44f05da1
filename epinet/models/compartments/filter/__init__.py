"""A particle filter over the methods `calendar` and `counts`, and runs that go on from one of its hidden states.

A run pauses at each cut: a time at which a period of the data begins or ends. It files nothing beyond the next cut, and
after a pause each node draws its future anew, given its time in its state. So a particle is the nodes' states, the
ledger and the switches, without any events, and two copies part at once.

The filter's mean weights multiply to an unbiased estimate of the likelihood. Each particle has a stream of its own
between two cuts, so one hidden course is told by its particle at each cut, and can be run again at the cost of one run.
Interventions that start after the data have no part in the filter. They join when that course is handed on.
"""
