"""The search for the cheapest policy: evolve, refine, and race the finalists.

Within a stage all policies meet the same batches. Each stage has new batches and more of them, so that a chance
win in one does not carry into the next. The budget is counted work, never the clock.
"""

import random
from collections.abc import Iterable, Sequence

from batchmatch.cost.estimation import Estimator, work_of
from batchmatch.cost.evolution import CHILDREN, Individual, children_of, survivors
from batchmatch.cost.genes import Genes, Genome
from batchmatch.cost.policies import plain_policies
from batchmatch.cost.shop import Shop
from batchmatch.model.results.cost_study import Policy, Step

_SECONDS = 36.0  # of one core, by the rough count of work
_EXPECTED = 400  # policies that the first stage's replications are sized for
_ASSEMBLIES = 30_000  # the most for one policy in the first stage
_LEAST_REPLICATIONS = 8
_GENERATIONS = 30
_PATIENCE = 6
_STEPS = (0.08, 0.04, 0.02, 0.01)
_STAGES = {"evolve": (1, 0.35), "refine": (3, 0.9), "race": (12, 1.0)}  # replications, and the budget spent by its end


def dearest(shop: Shop, own: Policy) -> Policy:
    """The kind of policy that takes longest to simulate: selective, with some parts not inspected."""
    rules = (
        rule._replace(frequency=0.5 * priced.listed) for rule, priced in zip(own.rules, shop.components, strict=True)
    )
    return Policy(True, tuple(rules))


def search_size(shop: Shop, own: Policy, most: int) -> tuple[int, float]:
    """The first stage's replications, and the search's budget of work."""
    mixture = [*plain_policies(shop, own).values()][1:], [dearest(shop, own)]  # as a search tends to meet them
    work = 0.6 * work_of(shop, mixture[0]) + 0.2 * work_of(shop, mixture[1])
    affordable = int(_SECONDS * _STAGES["evolve"][1] / (_EXPECTED * work))
    replications = max(min(affordable, _ASSEMBLIES // shop.batch, most), _LEAST_REPLICATIONS)
    return replications, max(_SECONDS, 3 * _EXPECTED * replications * work)


class PolicySearch:
    def __init__(self, estimator: Estimator, own: Policy, most_replications: int) -> None:
        self.estimator, self.genome = estimator, Genome(estimator.shop, own)
        self.replications, self.budget = search_size(estimator.shop, own, most_replications)
        self.stage, self.spent, self.tried = "evolve", 0.0, set[Policy]()
        self.costs: dict[Policy, float] = {}  # in this stage
        self.steps: list[Step] = []

    def run(self, rivals: Sequence[Policy]) -> Policy:
        """The winner, or after Ctrl-C the best so far. `rivals` join the race, and win a tie."""
        parents = self._evolve()
        self._begin("refine")
        leaders = self._scored(survivors(parents, 5, per_family=1))
        refined = [self._refined(one) for one in survivors(leaders, 3, per_family=1) if self._near(one, 0.08)]
        finalists = [one.policy for one in survivors([*refined, *leaders], 4) if one.policy and self._near(one, 0.05)]
        if not self.estimator.control.interrupted:
            self._begin("race")
            self._try([*rivals, *finalists])
        if self.estimator.control.interrupted:
            return [*finalists, *(one.policy for one in parents if one.policy), *rivals][0]
        return min([*rivals, *finalists], key=self.costs.__getitem__)

    def _evolve(self) -> list[Individual]:
        rng, idle = random.Random(self.estimator.seed), 0
        by_chance = [[rng.random() for _ in range(self.genome.size)] for _ in range(CHILDREN)]
        parents = survivors(self._scored([*self.genome.starts(), *by_chance]))
        for _ in range(_GENERATIONS):
            if idle >= _PATIENCE or self._over():
                break
            before = parents[0].fitness.values[0]
            parents = survivors([*parents, *self._scored(children_of(parents, rng))])
            idle = 0 if parents[0].fitness.values[0] < 0.998 * before else idle + 1
        return parents

    def _refined(self, best: Individual) -> Individual:
        """A pattern search: go to the best neighbour while there is a better one, then halve the step."""
        for step in _STEPS:
            for _ in range(8):
                if self._over():
                    return best
                found = survivors([best, *self._scored(self.genome.neighbours(best, step))], 1)[0]
                gained, best = found.fitness.values[0] < 0.9995 * best.fitness.values[0], found
                if not gained:
                    break
            if not self._near(best, step / 2):
                break
        return best

    def _scored(self, candidates: Iterable[Genes]) -> list[Individual]:
        """Those that are a policy, with their costs."""
        population = [Individual(genes) for genes in candidates]
        for one in population:
            one.policy = self.genome.policy(one)
        self._try([one.policy for one in population if one.policy])
        for one in population:
            if one.policy in self.costs:
                one.fitness.values = (self.costs[one.policy],)
        return [one for one in population if one.fitness.valid]

    def _try(self, policies: Sequence[Policy]) -> None:
        new = [policy for policy in dict.fromkeys(policies) if policy not in self.costs]
        if not new or self.estimator.control.interrupted:
            return
        replications = self.replications * _STAGES[self.stage][0]
        self.costs |= self.estimator.costs(new, 1 + list(_STAGES).index(self.stage), replications)
        self.spent += replications * work_of(self.estimator.shop, new)
        self.tried.update(self.costs)
        if self.costs:
            self.steps.append(Step(self.stage, len(self.tried), min(self.costs.values())))
            text = f"Searching: {len(self.tried):,} policies, the best near {self.steps[-1].cost:.4g}"
            self.estimator.control.report(text, min(self.spent, self.budget), self.budget)

    def _begin(self, stage: str) -> None:
        self.stage, self.costs = stage, {}

    def _near(self, one: Individual, share: float) -> bool:
        return bool(one.fitness.values[0] <= (1 + share) * min(self.costs.values()))

    def _over(self) -> bool:
        return self.estimator.control.interrupted or self.spent >= _STAGES[self.stage][1] * self.budget
