"""`compartments` in steps, written plainly: every node works out each of its probabilities in every step."""

import heapq
import itertools
import math

from reference_compartments import Link, Outbreak, between_points, draw, listed, scale_at


class SteppedOutbreak(Outbreak):
    def __init__(self, model, people, links, seed):
        super().__init__(model | {"transitions": []}, people, links, seed)
        self.rules, self.step = model["transitions"], model["step"]

    def rounded_up(self, time):
        return math.ceil(round(time / self.step, 9)) * self.step if time < math.inf else time

    def later(self, time, action, *arguments):
        """At one instant come ends, starts, moves and tracing, in this order."""
        order = ["discard", "switch_on", "move", "trace"].index(action.__name__)
        heapq.heappush(self.agenda, (self.rounded_up(time), (order, next(self.count)), action, arguments))

    def change(self, node, target):
        super().change(node, target)
        self.waits.pop(node, None)

    def switch_on(self, name, group):
        super().switch_on(name, group)
        self.walks[name, group] = self.time, [0.0]

    def scale(self, name, node):
        own = self.interventions[name]
        scale, key = own["scale"], (name, self.group(own, node))
        if not (isinstance(scale, dict) and "walk" in scale):
            return scale_at(scale, self.time)
        if key not in self.on:
            return 1
        since, changes = self.walks[key]
        while since + len(changes) * scale["every"] < self.time + 1e-9:
            changes.append(self.random.gauss(0, scale["walk"]))
        return math.exp(sum(changes))

    def scales(self, rule, link):
        return math.prod(self.scale(name, link.target) for name in self.scales_on(rule, link))

    def contact(self, rule, link):
        """Its rate or its probability, with all factors."""
        value = self.value(rule, "rate" if "rate" in rule else "probability", link) * link.weight
        if "profile" in rule:
            value *= between_points(rule["profile"], self.time - self.since[link.source])
        return value * self.scales(rule, link)

    def probability(self, rule, node):
        if "by" not in rule:
            total = self.contact(rule, Link(node, node))
        else:
            mixing = rule.get("mixing", "neighbors")
            links = [Link(other, node) for other in self.nodes] if mixing == "global" else self.incoming(rule, node)
            contacts = [self.contact(rule, own) for own in links if self.states[own.source] in listed(rule["by"])]
            if mixing == "neighbors" and "probability" in rule:
                return 1 - math.prod(1 - own for own in contacts)
            total = sum(contacts) / (1 if mixing == "neighbors" else sum(own.weight for own in links) or 1)
        return total if "probability" in rule else 1 - math.exp(-total * self.step)

    def first_wait(self, node, rules):
        """When it ends, and its rule."""
        if node not in self.waits:
            waits = [max(self.rounded_up(self.value(own, "after", Link(node, node))), self.step) for own in rules]
            self.waits[node] = self.since[node] + min(waits), rules[waits.index(min(waits))]
        return self.waits[node]

    def decide(self, node):
        own = [rule for rule in self.rules if self.states[node] in listed(rule["from"]) and self.fits(rule, node)]
        rules, waits = [rule for rule in own if "after" not in rule], [rule for rule in own if "after" in rule]
        probabilities = [self.probability(rule, node) for rule in rules]
        for rule, probability in zip(rules, probabilities, strict=True):
            assert 0 <= probability < 1 + 1e-9
            if probability > 1 - 1e-9:
                return rule
        hazards = [-math.log(1 - probability) for probability in probabilities]
        if self.random.random() < 1 - math.exp(-sum(hazards)):
            return self.random.choices(rules, hazards)[0]
        end, rule = self.first_wait(node, waits) if waits else (math.inf, None)
        return rule if end < self.time + 1.5 * self.step else None

    def intervene(self):
        for _ in range(2):  # a trigger may set off more
            while self.agenda[0][0] <= self.time:
                *_, action, arguments = heapq.heappop(self.agenda)
                action(*arguments)
            super().look_at_triggers()

    def look_at_triggers(self):
        """They wait for the end of the instant."""

    def before_step(self):
        pass

    def run(self, horizon):
        self.waits, self.walks = {}, {}
        self.begin()
        self.intervene()
        steps, means = round(horizon / self.step), dict.fromkeys(self.model["states"], 0)
        for step in range(1, steps + 1):
            self.before_step()
            changes = [(node, rule["to"]) for node in self.nodes if (rule := self.decide(node))]
            self.advance(step * self.step)
            for node, target in changes:
                self.change(node, target)
            self.intervene()
            for state in self.states:
                means[state] += 1 / steps / len(self.nodes)
        self.out.update({f"mean_{state}": mean for state, mean in means.items()})
        return self.report()


class ChangingOutbreak(SteppedOutbreak):
    """The given links stay. Those of the layer `street` are generated, as its section of the config says."""

    def __init__(self, model, people, links, street, seed):
        super().__init__(model, [dict(person) for person in people], links, seed)
        self.fixed, self.street = links, street

    def begin(self):
        for person in self.people if "activity" in self.street else ():
            person["activity"] = draw(self.street["activity"], self.random)
        self.connect([] if "activity" in self.street else self.random_pairs())
        super().begin()

    def connect(self, pairs):
        self.given = self.fixed + [Link(*ends, 1, "street") for a, b in sorted(pairs) for ends in ((a, b), (b, a))]
        self.links = list(self.given)

    def random_pairs(self):
        probability = self.street["mean_degree"] / (len(self.nodes) - 1)
        return [pair for pair in itertools.combinations(self.nodes, 2) if self.random.random() < probability]

    def before_step(self):
        if "activity" in self.street:
            active = [node for node in self.nodes if self.random.random() < self.people[node]["activity"] * self.step]
            chosen = [(a, b) for a in active for b in self.random.sample(sorted({*self.nodes} - {a}), self.street["m"])]
            self.connect({(min(pair), max(pair)) for pair in chosen})
        elif self.time and self.time % self.street["redraw"]["every"] == 0:
            self.connect(self.random_pairs())
