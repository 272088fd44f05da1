"""Learning a model's parameters from counts. Each part imports only those above it here.

observations  the data in the model's time
proposals     the distributions from which parameters are tried
sampler       adaptive importance sampling, on estimates of the likelihood
past          the part of a model that acts before the data's end
plausibility  counts that the population cannot give
problem       a config, checked and made ready for the filter
evaluations   the filter's runs, which are stored as they finish
timing        how far it is, and how long it may take
forecast      each draw's hidden trajectory, and the counts that it would give
verdicts      what a user has to be told of a posterior
calibrating   all of that, in order
scenarios     ordinary runs from a posterior
"""
