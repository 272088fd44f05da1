"""A model's interventions, as the config gives them."""

from dataclasses import dataclass, field, replace

from epinet.compiled.variates import RATE
from epinet.errors import quoted, suggest
from epinet.inputs.parameters import Settings, Unworkable
from epinet.inputs.tree import Node
from epinet.models.compartments.definition.amounts import COUNT, POSITIVE, SHARE, SIGNED, Amount, Vocabulary, check_name
from epinet.models.compartments.definition.choices import Choice, Where, read_choice, read_layers, read_where
from epinet.models.compartments.definition.transitions import Points, Transition, read_points

MAX_INTERVENTIONS = 100
TRIGGER_KEYS = ("state", "count", "share")
_OF_WALK = ("walk", "every")
SCALE_KEYS = ("steps", "period", "amplitude", "peak", *_OF_WALK)
TRACING_KEYS = ("from", "to", "probability", "where", "layer", "lookback")
# Each key, with the keys of which it needs one.
INTERVENTION_KEYS = {
    "start": (), "end": (), "duration": (), "per": (), "scale": (), "move": (), "when": ("move",),
    "transition": ("scale",), "where": ("scale", "move"), "layer": ("scale", "when"), "every": ("move",),
    "total": ("move",), "delay": ("when",), "lookback": ("when",),
}  # fmt: skip


@dataclass(frozen=True)
class Trigger:
    states: list[int]
    level: Amount
    is_share: bool


@dataclass(frozen=True)
class Scale:
    """One of a factor, steps, a season and a random walk."""

    transitions: list[int]
    factor: Amount | None = None
    steps: Points = field(default_factory=list)
    season: tuple[Amount, Amount, Amount] | None = None  # period, amplitude, peak
    walk: tuple[Amount, Amount] | None = None  # the standard deviation of a change of its logarithm, and how often


@dataclass(frozen=True)
class Move:
    targets: dict[int, int]  # for each state that it takes nodes from
    choice: Choice  # for tracing, only its `where`
    doses: Points = field(default_factory=list)  # times and counts, in place of the choice's amount


@dataclass(frozen=True)
class Tracing:
    sources: list[int]  # of the change that sets it off
    targets: list[int]
    probability: Amount | None


@dataclass(frozen=True)
class Intervention:
    name: str
    node: Node
    amounts: dict[str, Amount]  # those that are given of start, end, duration, every, total, delay and lookback
    start_trigger: Trigger | None
    end_trigger: Trigger | None
    per: Node | None
    where: Where
    layers: list[Node]
    scale: Scale | None
    move: Move | None
    tracing: Tracing | None

    @property
    def attributes(self) -> set[str]:
        return {
            *self.where,
            *([self.per.text()] if self.per else []),
            *(self.move.choice.attributes if self.move else ()),
        }

    def check(self, values: Settings, nodes: int) -> None:
        given = {key: amount.at(values) for key, amount in self.amounts.items()}
        if given.get("end", 1e300) < given.get("start", 0):
            reason = f"it ends at {given['end']:g}, before its start at {given['start']:g}. Correct one of the two."
            raise Unworkable(self.amounts["end"].node, reason)
        start, end = self.start_trigger, self.end_trigger
        if start and end and {*start.states} == {*end.states} and (start.is_share == end.is_share or not self.per):
            on, off = (trigger.level.at(values) * (nodes if trigger.is_share else 1) for trigger in (start, end))
            if off >= on:
                raise Unworkable(
                    end.level.node, "the level that ends it must be below the one that starts it. Lower it."
                )


def _read_trigger(node: Node | None, words: Vocabulary) -> Trigger | None:
    if node is None or not isinstance(node.value, dict):
        return None
    fields = node.mapping(TRIGGER_KEYS)
    if ("count" in fields) == ("share" in fields):
        raise node.error("a trigger needs either 'count' or 'share'. Give exactly one of them.")
    level = words.amount(fields["share"], SHARE) if "share" in fields else words.amount(fields["count"])
    return Trigger(words.some_states(node.required("state", "I")), level, "share" in fields)


def _scaled(node: Node, transitions: list[Transition]) -> list[int]:
    fields = node.mapping()
    if "transition" not in fields:
        chosen = [i for i, transition in enumerate(transitions) if transition.is_scaled_by_default]
    else:
        names, chosen = list(dict.fromkeys(t.name for t in transitions if t.name)), []
        for item in fields["transition"].items():
            if item.text() not in names:
                raise item.error(f"no transition has the name {quoted(item.text())}. {suggest(item.text(), names)}")
            chosen += [i for i, transition in enumerate(transitions) if transition.name == item.text()]
            if any(transitions[i].kind != RATE for i in chosen):
                raise item.error(f"'{item.text()}' has a waiting time and no rate, and so cannot be scaled.")
    if "layer" in fields:
        chosen = [i for i in chosen if transitions[i].by is not None and transitions[i].mixing != "global"]
    if not chosen:
        raise node.error("there is no transition that its scale could apply to. Check 'transition' and 'layer'.")
    return sorted(set(chosen))


def _read_scale(node: Node, scaled: list[int], words: Vocabulary) -> Scale:
    if not isinstance(node.value, dict):
        return Scale(scaled, factor=words.amount(node))
    if "steps" in node.value:
        return Scale(scaled, steps=read_points(node.mapping(["steps"])["steps"], words))
    if node.mapping(SCALE_KEYS).keys() & {*_OF_WALK}:
        node.mapping(_OF_WALK)
        deviation, every = node.required("walk", "0.2"), node.required("every", "7")
        return Scale(scaled, walk=(words.amount(deviation), words.amount(every, POSITIVE)))
    peak = node.mapping().get("peak", node.holding("0"))
    period, amplitude = node.required("period", "365"), node.required("amplitude", "0.2")
    return Scale(
        scaled, season=(words.amount(period, POSITIVE), words.amount(amplitude, SHARE), words.time(peak, SIGNED))
    )


def _read_ways(node: Node, words: Vocabulary) -> dict[int, int]:
    to = node.required("to", "R")
    if not (isinstance(to.value, dict) and to.value):
        return dict.fromkeys(words.some_states(node.required("from", "S")), words.state(to))
    targets = {words.state(new, old): words.state(new) for old, new in to.value.items()}
    for state in targets.keys() ^ words.some_states(node.mapping()["from"]) if "from" in node.mapping() else ():
        raise to.error(f"{words.states[state]} is in only one of 'from' and 'to'. Say where each state in 'from' goes.")
    return targets


def _read_move(fields: dict[str, Node], words: Vocabulary) -> Move:
    node, doses = fields["move"], []
    if "when" not in fields and isinstance((count := node.mapping().get("count", node.holding(None))).value, dict):
        doses = read_points(count, words, COUNT)
        node = node.holding(node.mapping() | {"count": count.holding("1e12")})  # as many as the doses allow
    if "when" in fields:
        choice = Choice(where=read_where(node.mapping(TRACING_KEYS)))
    else:
        choice = read_choice(node, words, ("from", "to"), "where" in fields)
    targets = _read_ways(node, words)
    for state in (old for old, new in targets.items() if old == new):
        raise node.error(f"moves nodes from {words.states[state]} to the same state. Correct 'from' or 'to'.")
    return Move(targets, choice, doses)


def _read_tracing(fields: dict[str, Node], words: Vocabulary) -> Tracing:
    if "every" in fields:
        raise fields["every"].error("tracing follows each change, and has no rhythm of its own. Remove it.")
    when, probability = fields["when"].mapping(["from", "to"]), fields["move"].mapping().get("probability")
    sources = words.some_states(when["from"]) if "from" in when else list(range(len(words.states)))
    targets = words.some_states(fields["when"].required("to", "Q"))
    return Tracing(sources, targets, words.amount(probability, SHARE) if probability else None)


def _read_fields(node: Node) -> dict[str, Node]:
    fields = node.mapping(INTERVENTION_KEYS)
    if "when" in fields and "move" in fields:  # these two may stand in either place
        fields = {
            key: child for key, child in fields["move"].mapping().items() if key in ("layer", "lookback")
        } | fields
    for key, child in fields.items():
        if INTERVENTION_KEYS[key] and not fields.keys() & set(INTERVENTION_KEYS[key]):
            raise child.error(
                f"has no meaning without {' or '.join(map(repr, INTERVENTION_KEYS[key]))}. Add that, or remove it."
            )
    if not fields.keys() & {"scale", "move"}:
        raise node.error("does nothing. Give it a 'scale' or a 'move'.")
    if "end" in fields and "duration" in fields:
        raise fields["duration"].error("'end' is given too, and means the same. Keep one.")
    return fields


def _read_intervention(name: str, node: Node, transitions: list[Transition], words: Vocabulary) -> Intervention:
    fields, kinds = _read_fields(node), {"every": POSITIVE, "total": COUNT}
    triggers = {key: _read_trigger(fields.get(key), words) for key in ("start", "end")}
    numbered = ("start", "end", "duration", "every", "total", "delay", "lookback")
    given = [key for key in numbered if key in fields and not triggers.get(key)]
    amounts = {key: words.amount(fields[key], kinds[key]) if key in kinds else words.time(fields[key]) for key in given}
    where, move = read_where(fields), _read_move(fields, words) if "move" in fields else None
    if move and where:
        if both := where.keys() & move.choice.where.keys():
            raise where[both.pop()].error("is under the move's 'where' too. Keep one.")
        move = replace(move, choice=replace(move.choice, where=where | move.choice.where))
    return Intervention(
        name=check_name(name, node),
        node=node,
        amounts=amounts,
        start_trigger=triggers["start"],
        end_trigger=triggers["end"],
        per=fields.get("per"),
        where=where,
        layers=read_layers(fields),
        scale=_read_scale(fields["scale"], _scaled(node, transitions), words) if "scale" in fields else None,
        move=move,
        tracing=_read_tracing(fields, words) if "when" in fields else None,
    )


def read_interventions(node: Node, transitions: list[Transition], words: Vocabulary) -> list[Intervention]:
    if len(node.mapping()) > MAX_INTERVENTIONS:
        raise node.error(f"more than {MAX_INTERVENTIONS} interventions. Merge some, with 'steps' or 'per'.")
    return [_read_intervention(name, child, transitions, words) for name, child in node.mapping().items()]
