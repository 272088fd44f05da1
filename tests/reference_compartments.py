"""`compartments` written plainly, for small networks.

Every link, and every pair for global mixing, tries all the time at a rate that no hazard passes. A try counts with the
hazard that holds at that moment, over that rate. All else stands in one list of things to do.
"""

import bisect
import functools
import heapq
import itertools
import math
import random
import re
from collections import Counter
from typing import NamedTuple

NOBODY = -1
MATH = dict(vars(math))


class Link(NamedTuple):
    source: int
    target: int
    weight: float = 1.0
    layer: str = ""
    contacts: tuple = ((-math.inf, math.inf),)

    def is_up(self, since, until):
        return any(start <= until and since < end for start, end in self.contacts)


def listed(value):
    return value if isinstance(value, list) else [value]


def between_points(points, x):
    for (left, low), (right, high) in itertools.pairwise(sorted(points.items())):
        if left <= x < right:
            return low + (high - low) * (x - left) / (right - left)
    return 0


def scale_at(scale, time):
    if not isinstance(scale, dict):
        return scale
    if "steps" in scale:
        return [1, *(value for start, value in sorted(scale["steps"].items()) if start <= time)][-1]
    return 1 + scale["amplitude"] * math.cos(2 * math.pi * (time - scale["peak"]) / scale["period"])


def highest(scale):
    if not isinstance(scale, dict):
        return max(scale, 1)
    return max(1, *scale["steps"].values()) if "steps" in scale else 1 + scale.get("amplitude", math.inf)


def draw(law, rng):
    if law["distribution"] == "uniform":
        return rng.uniform(law["min"], law["max"])
    if law["distribution"] == "power_law":
        while rng.random() > ((value := rng.uniform(law["min"], law["max"])) / law["min"]) ** -law["exponent"]:
            pass
        return value
    while (value := rng.gammavariate(law["shape"], law["mean"] / law["shape"])) > law["max"]:
        pass
    return value


@functools.cache
def as_python(formula):
    return compile(re.sub(r"(node|source|neighbors|share)\.(\w+)", r"\1('\2')", formula).replace("^", "**"), "", "eval")


class Outbreak:
    """`highest_rate` is one that no formula passes."""

    def __init__(self, model, people, links, seed, highest_rate=None):
        self.model, self.people, self.given, self.random = model, people, links, random.Random(seed)
        self.nodes, self.interventions = range(len(people)), model.get("interventions", {})
        self.around = [sorted({a + b - i for a, b, *_ in links if i in (a, b)}) for i in self.nodes]
        self.headroom = math.prod(highest(i["scale"]) for i in self.interventions.values() if "scale" in i)
        self.links, self.highest_rate = links, highest_rate
        self.tries = [(rule, way) for rule in model["transitions"] if "rate" in rule for way in self.ways(rule)]
        rates = [self.bound(rule) * self.link(way).weight * self.headroom for rule, way in self.tries]
        for name, rule in model.get("rewiring", {}).items():
            self.tries += [(rule | {"rewires": name}, way) for way in self.in_layers(rule)]
            rates += [rule["rate"] for _ in self.in_layers(rule)]
        self.summed = list(itertools.accumulate(rates))

    def bound(self, rule):
        return self.highest_rate if isinstance(rule["rate"], str) else rule["rate"]

    def in_layers(self, rule):
        return [i for i, link in enumerate(self.given) if link.layer in listed(rule.get("layer", link.layer))]

    def ways(self, rule):
        """Links that are none of the network's; or the positions of those, since their ends may move."""
        if "by" not in rule:
            return [Link(node, node) for node in self.nodes]
        if rule.get("mixing") == "global":
            return [Link(a, b, 1 / len(self.nodes)) for a in self.nodes for b in self.nodes]
        return self.in_layers(rule)

    def link(self, way):
        return way if isinstance(way, Link) else self.links[way]

    def incoming(self, rule, node):
        layers = listed(rule.get("layer", []))
        return [link for link in self.links if link.target == node and (not layers or link.layer in layers)]

    def partners(self, node):
        return {link.source + link.target - node for link in self.links if node in link[:2]}

    def covariate(self, rule, node, name):
        if name == "degree":
            return len(self.partners(node))
        if name == "strength":
            return sum(link.weight for link in self.incoming({}, node))
        if name.startswith(("in_", "out_")):
            links = [own for own in map(self.link, self.in_layers(rule)) if own[name.startswith("in_")] == node]
            return sum(link.weight if name.endswith("strength") else 1 for link in links)
        return (self.people[node] | self.traits[node])[name]

    def value(self, rule, key, link):
        if not isinstance(rule[key], str):
            return draw(rule[key], self.random) if isinstance(rule[key], dict) else rule[key]
        names = {
            "node": functools.partial(self.covariate, rule, link.target),
            "source": functools.partial(self.covariate, rule, link.source),
            "neighbors": lambda state: sum(
                own.weight for own in self.incoming(rule, link.target) if self.states[own.source] == state
            ),
            "share": lambda state: self.states.count(state) / len(self.nodes),
        }
        return eval(as_python(rule[key]), MATH, names | {"t": self.time})

    def rate(self, rule, link):
        rate = self.value(rule, "rate", link)
        assert 0 <= rate <= self.bound(rule)
        return rate

    def rewire(self, rule, position):
        """The two directions of a link stand side by side. A dropped one is left between no nodes."""
        link = self.links[position]

        def would(keeper, other):
            return self.states[keeper] in listed(rule["node"]) and self.states[other] in listed(rule["neighbor"])

        if not would(*link[:2]) or (would(link.target, link.source) and self.random.random() < 0.5):
            return
        strangers = set(self.nodes) - self.partners(link.source) - {link.source}
        eligible = [node for node in sorted(strangers) if self.states[node] in listed(rule.get("to", []))]
        if eligible or "to" not in rule:
            ends = (link.source, self.random.choice(eligible)) if eligible else (NOBODY, NOBODY)
            self.links[position], self.links[position ^ 1] = Link(*ends, *link[2:]), Link(*ends[::-1], *link[2:])
            self.out[f"rewired_{rule['rewires']}"] += 1

    def fits(self, owner, node):
        where = owner.get("where")
        return not where or all(self.people[node][key] in listed(values) for key, values in where.items())

    def group(self, intervention, node):
        return self.people[node][intervention["per"]] if "per" in intervention else None

    def later(self, time, action, *arguments):
        heapq.heappush(self.agenda, (time, next(self.count), action, arguments))

    def chance(self, rule, link):
        chance = link.is_up(self.time, self.time) * self.rate(rule, link) / self.bound(rule) / self.headroom
        if "profile" in rule:
            chance *= between_points(rule["profile"], self.time - self.since[link.source])
        if chance and rule.get("mixing") == "share":  # the weights of these tests are 1 or more
            chance /= sum(own.weight for own in self.incoming(rule, link.target) if own.is_up(self.time, self.time))
        for name in self.scales_on(rule, link):
            chance *= scale_at(self.interventions[name]["scale"], self.time)
        return chance

    def scales_on(self, rule, link):
        """The names of those that apply to this contact now."""
        for name, own in self.interventions.items() if self.on else ():
            is_meant = rule.get("name") == own["transition"] if "transition" in own else "by" in rule
            could_apply = "scale" in own and is_meant and own.get("layer", link.layer) == link.layer
            if could_apply and any(self.fits(own, end) and (name, self.group(own, end)) in self.on for end in link[:2]):
                yield name

    def choose(self, choice, eligible, most=math.inf):
        eligible = [node for node in eligible if self.fits(choice, node)]
        if "nodes" in choice:
            return [node for node in eligible if node in choice["nodes"]]
        wanted = min(choice.get("count") or round(choice["share"] * len(self.nodes)), len(eligible), most)
        order, chosen = choice.get("order", "random"), set()
        while order == "acquaintance" and len(chosen) < wanted:
            chosen |= {self.random.choice(self.around[self.random.choice(self.nodes)])} & {*eligible}
        self.random.shuffle(eligible)
        if order == "degree":
            eligible.sort(key=lambda node: -len(self.around[node]))
        elif order not in ("random", "acquaintance"):
            eligible.sort(key=lambda node: -self.people[node][order])
        return sorted(chosen) or eligible[:wanted]

    def change(self, node, target):
        if isinstance(target, dict):
            [target] = self.random.choices(list(target), list(target.values()))
        old, self.states[node], self.since[node] = self.states[node], target, self.time
        self.ever.add((target, node))
        for rule in self.model["transitions"]:
            if "after" in rule and rule["from"] == target and self.fits(rule, node):
                self.later(
                    self.time + self.value(rule, "after", Link(node, node)), self.end_stay, node, self.time, rule
                )
        for name, own in self.interventions.items():
            if own.get("when") == {"from": old, "to": target}:
                self.later(self.time + own["delay"], self.trace, name, node)

    def end_stay(self, node, since, rule):
        if (self.states[node], self.since[node]) == (rule["from"], since):
            self.change(node, rule["to"])

    def trace(self, name, node):
        own, met = self.interventions[name], set()
        for link in self.links:
            is_recent = link.is_up(self.time - own.get("lookback", math.inf), self.time)
            if node in link[:2] and own.get("layer", link.layer) == link.layer and is_recent:
                met.add(link.source + link.target - node)
        for other in sorted(met):
            if self.states[other] in listed(own["move"]["from"]) and self.random.random() < own["move"]["probability"]:
                self.out[f"moved_{name}"] += 1
                self.change(other, own["move"]["to"])

    def move(self, name):
        own, move = self.interventions[name], self.interventions[name]["move"]
        eligible = [node for node in self.nodes if self.states[node] in listed(move["from"])]
        for node in self.choose(move, eligible, own.get("total", math.inf) - self.out[f"moved_{name}"]):
            self.out[f"moved_{name}"] += 1
            self.change(node, move["to"])
        if self.time + own.get("every", math.inf) < own.get("end", math.inf):
            self.later(self.time + own["every"], self.move, name)

    def switch_on(self, name, group):
        own = self.interventions[name]
        self.on.add((name, group))
        end = own.get("end", self.time + own.get("duration", math.inf))
        if not isinstance(end, dict):
            self.later(end, self.on.discard, (name, group))
        if "move" in own and "when" not in own:
            self.move(name)

    def groups(self, own):
        return sorted({self.group(own, node) for node in self.nodes}, key=str)

    def excess(self, own, trigger, group):
        members = [self.states[node] for node in self.nodes if self.group(own, node) == group]
        count = sum(state in listed(trigger["state"]) for state in members)
        return count - trigger["count"] if "count" in trigger else count / len(members) - trigger["share"]

    def look_at_triggers(self):
        for name, own in self.interventions.items():
            for group in self.groups(own) if isinstance(own.get("start"), dict) else ():
                if (name, group) not in self.on and self.excess(own, own["start"], group) >= 0:
                    self.switch_on(name, group)
                elif isinstance(own.get("end"), dict) and self.excess(own, own["end"], group) <= 0:
                    self.on.discard((name, group))

    def advance(self, time):
        for name, _ in self.on:
            self.out[f"time_{name}"] += (time - self.time) / self.group_counts[name]
        self.time = time

    def begin(self):
        self.time, self.agenda, self.count, self.on = 0.0, [(math.inf,)], itertools.count(), set()
        self.out, self.ever = Counter(), set()
        self.group_counts = {name: len(self.groups(own)) for name, own in self.interventions.items()}
        first, self.links = self.model["states"][0], list(self.given)
        laws = self.model.get("traits", {})
        self.traits = [{name: draw(law, self.random) for name, law in laws.items()} for _ in self.nodes]
        self.states, self.since = [first for _ in self.nodes], [0.0 for _ in self.nodes]
        for state, choice in self.model["initial"].items():
            for node in self.choose(choice, [node for node in self.nodes if self.states[node] == first]):
                self.change(node, state)
        for name, own in self.interventions.items():
            for group in () if isinstance(own.get("start"), dict) else self.groups(own):
                self.later(own.get("start", 0), self.switch_on, name, group)
        self.look_at_triggers()

    def attempt(self):
        rule, way = self.tries[bisect.bisect(self.summed, self.random.random() * self.summed[-1])]
        if (link := self.link(way)).source == NOBODY:
            return
        if "rewires" in rule:
            self.rewire(rule, way)
            return
        if self.states[link.target] != rule["from"] or self.states[link.source] != rule.get("by", rule["from"]):
            return
        if self.fits(rule, link.target) and self.random.random() < self.chance(rule, link):
            self.change(link.target, rule["to"])
            self.look_at_triggers()

    def run(self, horizon):
        self.begin()
        while (time := min(self.time + self.random.expovariate(self.summed[-1]), self.agenda[0][0])) <= horizon:
            self.advance(time)
            if time < self.agenda[0][0]:
                self.attempt()
            else:
                *_, action, arguments = heapq.heappop(self.agenda)
                action(*arguments)
                self.look_at_triggers()
        self.advance(horizon)
        return self.report()

    def report(self):
        for state in self.model["states"]:
            self.out[f"final_{state}"] = self.states.count(state) / len(self.nodes)
            self.out[f"ever_{state}"] = sum(own == state for own, _ in self.ever) / len(self.nodes)
        for state in self.model["states"] if "rewiring" in self.model else ():
            degrees = [len(self.partners(node)) for node in self.nodes if self.states[node] == state]
            self.out[f"degree_{state}"] = sum(degrees) / max(len(degrees), 1)
        return self.out
