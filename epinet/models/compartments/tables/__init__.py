"""A model as kernels read it: named tables, indexed by state, by rule and by intervention.

The tables are the same at every sweep point. A field of the type NUMBER holds a position in the point's row of values.
"""

from typing import Annotated

import numpy as np

from epinet.compiled.jit import Array, inline
from epinet.compiled.machine import signed
from epinet.compiled.structs import Bytes, Codes, Integers, Nodes, Struct, record

NONE = -1
NUMBER = INDEX = np.int32
FLAG = np.bool_
ALL_STATES = 256  # the length of a set of states, so that IMMUNE has a place in it too
CERTAIN = 1e200  # the hazard of a probability of 1. It is finite, so that several certain sources share the blame

NEIGHBORS, SHARE, GLOBAL = range(3)  # mixings
LISTED, AT_RANDOM, BY_ACQUAINTANCE, BY_NOMINATION, BY_RANK = range(5)  # orders of a choice
NO_SCALE, CONSTANT, STEPS, SEASON, WALK = range(5)

# A pair first_X, last_X is a range in `Tables.lists`.
STATE = record(
    first_exit=INDEX,  # the rules by which a node leaves the state unaided
    last_exit=INDEX,
    first_contagion=INDEX,  # those by which it changes others
    last_contagion=INDEX,
    first_catch=INDEX,  # those by which others change it
    last_catch=INDEX,
    first_watcher=INDEX,  # the interventions with a trigger on the state in each group, or that trace an entry into it
    last_watcher=INDEX,
    first_hazard=INDEX,  # the rules that are followed at the node that they change, or whose link they move
    last_hazard=INDEX,
    sole_exit=INDEX,  # these rules are NONE unless the state has just one of each, without conditions
    sole_contagion=INDEX,
    is_spent=FLAG,  # whether a node in it will never be busy
)
RULE = record(
    source=INDEX,
    target=INDEX,  # the first, if there are several
    by=INDEX,
    kind=INDEX,  # of the wait
    scale=NUMBER,  # the rate, or the scale of the wait. The next number is its shape. See `CutWait` too
    first_branch=INDEX,  # the targets
    last_branch=INDEX,
    shares=NUMBER,  # theirs, summed up
    where=INDEX,  # a mask of nodes
    layers=INDEX,  # a set of layers
    mixing=INDEX,
    channel=INDEX,  # for SHARE: the row of the nodes' summed weights
    points=INDEX,  # of the profile
    profile=NUMBER,  # its times, and then its factors over the highest
    first_scale=INDEX,  # the interventions that scale it
    last_scale=INDEX,
    formula=INDEX,
    factor=INDEX,  # these two formulas bound that one, if it is taken apart: see `definition.factors`
    cofactor=INDEX,
    factor_row=INDEX,  # for GLOBAL: the row of the nodes' summed factors
    wait_formula=INDEX,
    neighborhood=INDEX,  # for a hazard: the neighbours that cause the change, or lose the link
    whole=INDEX,  # for a hazard with SHARE: the neighborhood of all neighbours
    rewiring=INDEX,
    is_contagion=FLAG,
    ends_with_disease=FLAG,  # whether only a move can give it anyone to change, once the disease is gone
    is_certain=FLAG,  # whether each attempt along a link succeeds, if the node is in the source state
)
CHOICE = record(
    sources=INDEX,  # a set of states
    first_target=INDEX,  # by state
    last_target=INDEX,
    is_import=FLAG,  # whether it can bring the disease
    where=INDEX,
    order=INDEX,
    ranking=INDEX,
    first_node=INDEX,  # a range in `Tables.listed`
    last_node=INDEX,
    amount=NUMBER,
    is_share=FLAG,  # of the group, with `per` or `of`. Otherwise the amount is a count
    is_of_where=FLAG,  # whether that share is of the nodes in the mask
    can_refill=FLAG,  # whether a node can come into the sources
)
INTERVENTION = record(
    start=NUMBER,  # a time, or the level of a trigger
    start_states=INDEX,  # the trigger's set of states
    start_is_share=FLAG,
    end_level=NUMBER,
    end_states=INDEX,
    end_is_share=FLAG,
    end=NUMBER,  # these times are infinite if they are not given
    duration=NUMBER,
    every=NUMBER,
    total=NUMBER,
    partition=INDEX,  # for `per`
    where=INDEX,
    layers=INDEX,
    scale_kind=INDEX,
    bound=NUMBER,  # the highest that the scale gets. Its own numbers follow
    steps=INDEX,
    choice=INDEX,
    doses=NUMBER,  # their times, and then their counts, summed up
    dose_times=INDEX,  # how many; 0 for a move with one count
    traced_from=INDEX,  # sets of states
    traced_to=INDEX,
    delay=NUMBER,
    probability=NUMBER,
    lookback=NUMBER,
    slot=INDEX,  # its position in the whole model, of which these tables may be the past alone
    time_output=INDEX,
    moved_output=INDEX,
)

# A formula is a list of instructions, each of which leaves its value in the register of the same number.
GIVEN, OF_NODE, OF_SOURCE, OF_NEIGHBORHOOD, OF_BAND = range(5)  # these fetch a number: `left` says which
THE_TIME = NONE  # in place of a band
INSTRUCTION = record(operation=INDEX, left=INDEX, right=INDEX)
FORMULA = record(
    first_instruction=INDEX,
    last_instruction=INDEX,
    sole_neighborhood=INDEX,
    sole_share=INDEX,  # the set of states, if it names one share
    of_node=FLAG,
    of_source=FLAG,
    of_shares=FLAG,
    of_time=FLAG,
)
COVARIATE = record(  # a number that each node has
    kind=INDEX,  # of a trait's distribution
    numbers=NUMBER,  # see `Distribution.of_trait`
    column=INDEX,  # if the network gives it
)
NEIGHBORHOOD = record(  # a node's incoming links from some states
    states=INDEX,
    layers=INDEX,
    factor=INDEX,  # a formula of the source, by which each link's weight is multiplied
)
REWIRING = record(keepers=INDEX, partners=INDEX, output=INDEX)  # the first two are sets of states
# The places of a state's or a sum's observables, and of its series.
OUTPUTS = record(
    **dict.fromkeys(("final", "peak", "mean", "ever", "peak_time", "chi", "count_column", "entries_column"), INDEX)
)


# How the engine `steps` finds the nodes at which a rule fires: see its `firing`.
UNAIDED, ALONG_LINKS, BY_ASKING, BY_MEETING, WAIT, MERGED = range(6)
CODE_BITS = 8  # of a key, for each count of neighbours. A node with more links than these hold is not looked up
MAX_COUNTS = 5  # in a key. The degree follows them
STEP_RULE = record(
    way=INDEX,
    written_mixing=INDEX,  # which matters in groups and places
    first_cause=INDEX,  # the states in `by`, or those of the neighbours that a formula counts
    last_cause=INDEX,
    causes=INDEX,  # the same as a set
    needs_cause=NUMBER,  # 1 if it cannot fire at a node without such a neighbour
    codes=INDEX,  # for a formula of a few counts: where `Tables.neighbor_codes` has what each state adds to their key
    degree_covariate=INDEX,  # if that formula has one
    is_probability=FLAG,
    follows_links=FLAG,
    is_even=FLAG,  # whether it is the same for all pairs of nodes, but for weights and scales
    is_sole=FLAG,  # whether it is the only way out of its state, and has one target
)
STEP_STATE = record(
    first_wait=INDEX,
    last_wait=INDEX,
    cohort_rule=INDEX,  # a fixed wait by which all leave in the order of their coming
    needs_entry=FLAG,  # whether a node's entry begins a wait or a profile, or draws a source's traits
)


class Tables(Struct):
    exceptions = (
        "has_recurring_states can_interrupt quasi_stationary has_hazards kept_covariates degree_covariate outbreaks"
        " has_walks"
    )

    states: Annotated[Array, STATE]
    rules: Annotated[Array, RULE]
    choices: Annotated[Array, CHOICE]  # those of the start come first
    interventions: Annotated[Array, INTERVENTION]
    formulas: Annotated[Array, FORMULA]
    instructions: Annotated[Array, INSTRUCTION]
    covariates: Annotated[Array, COVARIATE]  # the traits come first, and with rewiring the degree and the strength next
    neighborhoods: Annotated[Array, NEIGHBORHOOD]
    bands: Codes  # the sets of states whose shares are in formulas
    rewirings: Annotated[Array, REWIRING]
    degree_covariate: int
    kept_covariates: int  # how many of them a run draws or changes
    has_hazards: bool
    tells_sources_apart: bool  # whether any formula does that is not taken apart
    lists: Codes
    listed: Nodes
    is_active: Bytes  # by state
    is_busy: Bytes  # by state: whether a node in it has something to schedule, or an age that a profile asks for
    is_recurring: Bytes  # by state or sum: whether a node can come back to it
    counts_neighbors: Bytes  # by state: whether a node in it may yet need to know the states of its neighbours
    can_become: Bytes  # [goal * ALL_STATES + state]: whether a node in the state is in the goal, or can get there
    state_sets: Bytes  # [set + state]
    sums: Codes  # sets of states
    layer_sets: Bytes  # [set + layer]
    initial_choices: int
    width: int  # a NUMBER: that of the calendar's buckets
    has_recurring_states: bool
    can_interrupt: bool  # whether a node can be taken out of a state in which it has something pending
    quasi_stationary: bool
    outputs: Annotated[Array, OUTPUTS]
    survival_output: int
    duration_output: int
    gauge_columns: Codes  # of `on_NAME`, of `degree_X`, of `scale_NAME`, and of `sigma`
    walk_gauges: Codes  # by intervention: the place of its `scale_NAME` among those, or NONE
    has_walks: bool
    cycle_states: Codes
    cycle_period: int  # a NUMBER
    sigma_output: int
    period_output: int
    outbreaks: int  # see `Lineage`
    step: int  # a NUMBER. It and the following are for a model in steps alone
    step_rules: Annotated[Array, STEP_RULE]
    step_states: Annotated[Array, STEP_STATE]
    neighbor_codes: Integers


@inline
def is_idle(tables: Tables, state: int) -> bool:
    return not tables.is_busy[state]


@inline
def target_of(tables: Tables, choice: int, state: int) -> int:
    """Where a choice puts a node that is in this state."""
    return signed(tables.lists[tables.choices[choice].first_target + state])
