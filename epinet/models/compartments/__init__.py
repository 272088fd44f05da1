"""The model that a user writes in a config. Each part imports only those above it here.

waits         the kinds of waiting time
features      what a build of the kernels leaves out
definition/   what the config says, checked: amounts, choices, waiting times, transitions and interventions
tables/       the same as named arrays, for a network
staging       gamma waits as chains of stages
lineage       the generations of cases, for R0
recorder        the counts, peaks and series of a run, which both methods keep alike
census        numbers in place of nodes
pools/        the method of the first release, for plain rules on plain networks
calendar/     the method for everything
counts/       the method for a well-mixed population
equations     rate equations for the same model
program       the engine: the tables, with one of the methods
model         the Model made of it all, with its `outputs`
particles/    the particle filter
"""
