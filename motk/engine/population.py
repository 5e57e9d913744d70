"""One population, and the steps of its generations."""

import copy
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from motk.archive.base import Archive
from motk.core.batch import Batch
from motk.core.context import Context
from motk.core.geometry import extent, groups_of, nearest, rescaled
from motk.core.sets import checked_indices
from motk.core.solutions import (
    Solutions,
    from_state,
    in_one_objective,
    keep_survivors,
    overwrite,
    state_of,
)
from motk.core.state import UnstorableError, pack, unpack
from motk.core.strategy import Strategy
from motk.core.types import Floats
from motk.engine import clusters as steps
from motk.engine.batch_loop import BatchLoop
from motk.engine.evaluation.evaluator import Evaluator
from motk.engine.learner import Learner
from motk.engine.parts import Parts, name_of
from motk.generation import Cluster, Generation

_IDLE_GENERATIONS = 3  # in a row without an evaluation, after which a population has converged

Part = TypeVar("Part", bound=Strategy | None)


@dataclass(frozen=True)
class Shared:
    """What all populations of a search have in common."""

    parts: Parts
    context: Context
    evaluator: Evaluator
    archive: Archive
    learner: Learner | None
    rng: np.random.Generator
    memory: dict[str, Any]
    alone: bool  # whether it is the run's only search


def own_copy(part: Part, context: Context) -> Part:
    """Return a copy of a part that is set up for the problem."""
    if part is None:
        return part
    twin = copy.deepcopy(part)
    twin.setup(context)
    if twin.context is not context:
        raise TypeError(f"{name_of(twin)}.setup must call super().setup(context)")
    return twin


def packed_state(part: Strategy | None) -> Any:
    """Return a part's state as a checkpoint keeps it."""
    try:
        return None if part is None else pack(part.get_state())
    except UnstorableError as error:
        raise TypeError(f"{name_of(part)}.get_state: {error}") from None


class Population:
    """A turn is `begin`, then `loop.run` until it has finished, then `finish`.

    The first turn evaluates the first members. Each later one is a generation, unless it evaluates
    the linkage model's probes.
    """

    def __init__(self, shared: Shared, size: int, n_clusters: int, objective: int | None) -> None:
        parts, context = shared.parts, shared.context
        self.shared, self.n_clusters, self.objective = shared, n_clusters, objective
        self.selector = own_copy(parts.selector, context)
        self.clusterer = own_copy(parts.clusterer, context) if objective is None else None
        self.registrar = own_copy(parts.registrar, context)
        self.variator = own_copy(parts.variator, context)
        self.replacer = own_copy(parts.replacer, context)
        self.solutions = shared.evaluator.blank(size)
        self.batch = Batch(self.solutions, context.space)
        self.loop = BatchLoop(self.variator, self.batch, shared.archive, shared.evaluator)
        self.seeded = self.converged = self.probing = False
        self.n_generations = self._idle = 0
        self.generation: Generation | None = None
        self.previous: list[steps.Remembered] = []
        self._before_mixing: Solutions | None = None
        self.only: int | None = None  # the one member to vary, while twins vary the others
        self._known: Solutions | None = None
        self._earlier: Solutions | None = None

    @property
    def cost(self) -> int:
        """What its latest turn has cost."""
        return self.loop.cost

    def begin(self, x0: Floats | None = None, known: Solutions | None = None) -> None:
        """Start a turn. `x0` and `known` compete for the places of a first population."""
        shared, size = self.shared, len(self.solutions)
        if not self.seeded:
            self._known = known
            drawn = shared.context.space.sample(
                max(0, size - len(() if x0 is None else x0)), shared.rng
            )
            # An earlier run with this seed has evaluated the first draws, and may be what is known.
            drawn = drawn[0 if known is None else len(known) :]
            self.loop.start(drawn if x0 is None else np.concatenate([x0, drawn]))
            return
        probes = shared.learner.probes(self.solutions, shared.rng) if shared.learner else None
        self.probing = probes is not None
        if self.probing:
            self.loop.start(probes)
            return
        origin, scale = extent(self.solutions.F)
        clusters = self._form_clusters(rescaled(self.solutions.F, origin, scale))
        steps.inherit(self.registrar, self.previous, clusters, (origin, scale), shared.rng)
        if shared.learner is not None:
            for cluster in clusters:
                cluster.linkage = shared.learner.learn(cluster.X, shared.rng)
        self.generation = Generation(
            number=self.n_generations,
            population=self.solutions,
            clusters=clusters,
            archive=shared.archive,
            rng=shared.rng,
            batch=self.batch,
            origin=origin,
            scale=scale,
            n_offspring=size,
            objective=self.objective,
            memory=shared.memory,
            terms=self.loop.terms,
            earlier=self._earlier,
        )
        self._earlier = None
        self.loop.start()
        if self.replacer is not None:
            self.replacer.prepare(self.generation)
            if self.replacer.compares and self.variator.changes_members:
                self._before_mixing = self.solutions.join()
        for cluster in clusters if self.only is not None else ():
            cluster.members = cluster.members[cluster.members == self.only]
        self.variator.begin(self.generation)
        if self.variator.generation is not self.generation:
            raise RuntimeError(
                f"{name_of(self.variator)}.begin must call super().begin(generation)"
            )

    def hear_of(self, solutions: Solutions) -> None:
        """Keep solutions from elsewhere for the next generation, once the first turn has begun."""
        if self.seeded:
            self._earlier = solutions if self._earlier is None else self._earlier.join(solutions)
        elif self._known is not None:
            self._known = self._known.join(
                solutions.take(np.isfinite(solutions.violation).nonzero()[0])
            )

    def finish(self, parents: Solutions | None = None) -> bool:
        """End a turn, and return whether it had offspring. They may be given other `parents`."""
        offspring = self.loop.finish()
        if parents is not None and len(offspring):
            overwrite(self.solutions, parents)
        if self.probing and self.shared.learner:
            self.shared.learner.accept_probes(offspring)
        elif self.generation is None:
            seeds = offspring if self._known is None else offspring.join(self._known)
            self.adopt(seeds)
            self._earlier = seeds if len(seeds) > len(self.solutions) else None
        else:
            self._replace(offspring)
            self.previous = [
                steps.Remembered(cluster.objective, cluster.F, cluster.memory)
                for cluster in self.generation.clusters
            ]
            # A search that starts from the archive may go on once another has added to it.
            idle = not (self.cost or self.loop.rejecting)
            idle = idle and (self.shared.alone or self.shared.parts.multistart)
            self._idle = self._idle + 1 if idle else 0
            self.converged = bool(self.generation.converged) or self._idle >= _IDLE_GENERATIONS
            self.n_generations += 1
        self._before_mixing = self._known = None
        return len(offspring) > 0

    def _seen(self, solutions: Solutions) -> Solutions:
        """Return solutions as this population's selector and replacer should judge them."""
        return solutions if self.objective is None else in_one_objective(solutions, self.objective)

    def _form_clusters(self, F: Floats) -> list[Cluster]:
        rng, seen = self.shared.rng, self._seen(self.solutions)
        if self.shared.parts.per_cluster:
            groups = steps.group(self.clusterer, F, self.n_clusters, rng)
            chosen = [rows[steps.select(self.selector, seen.take(rows), rng)] for rows in groups]
        else:
            selection = steps.select(self.selector, seen, rng)
            groups = steps.group(self.clusterer, F.take(selection, 0), self.n_clusters, rng)
            chosen = [selection[rows] for rows in groups]
        clusters = [steps.new_cluster(self.solutions, rows, F) for rows in chosen]
        if len(clusters) == 1:
            clusters[0].members, clusters[0].objective = np.arange(len(F)), self.objective
            return clusters
        if self.shared.parts.per_cluster:
            owners = steps.owners_by_membership(groups, F, rng)
        elif self.variator.changes_members:
            owners = steps.owners_by_distance(clusters, F, rng)
        else:
            owners = nearest(F, [cluster.centre for cluster in clusters])
        for cluster, members in zip(clusters, groups_of(owners, len(clusters)), strict=True):
            cluster.members = members
        if self.variator.single_objective_clusters:
            steps.mark_extremes(clusters)
        return clusters

    def adopt(self, seeds: Solutions) -> None:
        """Take these as the members, between two turns. Of too many, the best are taken."""
        if len(seeds) > len(self.solutions):
            ranks = self._seen(seeds).ranks()
            seeds = seeds.take(np.lexsort((-seeds.crowding(ranks), ranks))[: len(self.solutions)])
        overwrite(self.solutions, seeds)
        self.seeded = True

    def _replace(self, offspring: Solutions) -> None:
        parents, size = self.solutions, len(self.solutions)
        if not len(offspring) and self._before_mixing is not None:
            parents, offspring = self._before_mixing, self.solutions
        if self.replacer is None:
            survivors = np.arange(size)
            survivors[: len(offspring)] += size
        else:
            source = f"{name_of(self.replacer)}.replace"
            found = self.replacer.replace(
                self._seen(parents), self._seen(offspring), self.shared.rng
            )
            survivors = checked_indices(found, size + len(offspring), source)
            if len(survivors) != size:
                raise ValueError(f"{source} must return {size} indices, got {len(survivors)}")
        keep_survivors(self.solutions, parents, offspring, survivors)

    def _parts(self) -> list[Strategy | None]:
        return [self.selector, self.clusterer, self.registrar, self.variator, self.replacer]

    def get_basics(self) -> dict[str, Any]:
        """Return the members and counters, which every later release can restore."""
        return {
            "size": len(self.solutions),
            "n_clusters": self.n_clusters,
            "objective": self.objective,
            "n_generations": self.n_generations,
            "converged": self.converged,
            "solutions": state_of(self.solutions) if self.seeded else None,
        }

    def get_state(self) -> dict[str, Any]:
        """Return everything, between two turns."""
        try:
            previous = pack([tuple(cluster) for cluster in self.previous])
        except UnstorableError as error:
            raise TypeError(f"{name_of(self.variator)} keeps in Cluster.memory: {error}") from None
        parts = [packed_state(part) for part in self._parts()]
        earlier = None if self._earlier is None else state_of(self._earlier)
        own = {"idle": self._idle, "previous": previous, "parts": parts, "earlier": earlier}
        return self.get_basics() | own

    @classmethod
    def restored(cls, shared: Shared, state: dict[str, Any]) -> "Population":
        """Return the population that `get_basics` or `get_state` described."""
        population = cls(shared, state["size"], state["n_clusters"], state["objective"])
        population.n_generations, population.converged = state["n_generations"], state["converged"]
        if state["solutions"] is not None:
            population.adopt(from_state(population.solutions, state["solutions"]))
        if "parts" in state:
            population._idle = state["idle"]
            if state["earlier"] is not None:
                population._earlier = from_state(population.solutions, state["earlier"])
            population.previous = [steps.Remembered(*old) for old in unpack(state["previous"])]
            for part, tree in zip(population._parts(), state["parts"], strict=True):
                if part is not None:
                    part.set_state(unpack(tree))
        return population
