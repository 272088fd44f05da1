"""A particle filter over the methods `calendar` and `counts`, and runs that go on from one of its hidden states.

A run pauses at each observation: a time at which a period of the data begins or ends. It schedules nothing beyond the next observation, and
after a pause each node draws its future anew, given its time in its state. So a particle is the nodes' states, the
recorder and the switches, without any events, and two copies part at once.

The filter's mean weights multiply to an unbiased estimate of the likelihood. Each particle has a stream of its own
between two observation_times, so one hidden trajectory is told by its particle at each observation, and can be run again at the cost of one run.
Interventions that start after the data have no part in the filter. They join when that trajectory is handed on.
"""
