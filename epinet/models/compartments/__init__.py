"""The model that a user writes in a config. Each part imports only those above it here.

waits, features  the kinds of waiting time; what a build of the kernels leaves out
definition/      what the config says, checked: amounts, choices, waiting times, transitions, interventions, outputs
tables/          the same as named arrays, which never change in a run
staging          gamma waits as chains of stages
faults           why a run cannot go on
timed_contacts   the clock of a link whose pair is not always in contact
network          a network as the kernels read it
event_queue      a calendar queue
state            all that a copy of a run needs
recording/       counts, peaks, series and generations of cases
simulation       what every engine has, and the three verbs that it offers
rules            formulas, profiles and branches, as kernels work them out
selection        the choice of nodes
placing          the nodes' states at time 0
interventions/   switches, triggers, scales, moves, supply and tracing, for every engine
engines/         `calendar` for all in continuous time, `pools` and `direct` for plain rules, `counts` without nodes;
                 and in steps, `steps` on nodes and `binomial` on counts
equations        rate equations for the same model
next_generation  R0 on counts, and what a kernel needs for R(t)
node_equations   each node's probabilities, for a model in steps
costs            which method is the fastest
program          the tables, with one of the engines
model            the Model made of it all
filter/          the particle filter
"""
