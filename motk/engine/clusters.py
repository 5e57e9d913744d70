"""The first steps of a generation: select, cluster and register."""

import copy
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from motk.clustering.base import Clusterer
from motk.core.geometry import mean_of, nearest, rescaled, share_out
from motk.core.sets import checked_indices
from motk.core.solutions import Solutions, gather
from motk.core.types import Floats, Indices
from motk.engine.parts import name_of
from motk.generation import Cluster
from motk.registration.base import Registrar
from motk.selection.base import Selector


class Remembered(NamedTuple):
    """What is kept of a cluster for the next generation."""

    objective: int | None
    F: Floats
    memory: dict[str, Any]


def select(selector: Selector | None, solutions: Solutions, rng: np.random.Generator) -> Indices:
    """Return the selector's checked choice, or everything."""
    if selector is None:
        return np.arange(len(solutions))
    source = f"{name_of(selector)}.select"
    chosen = checked_indices(selector.select(solutions, rng), len(solutions), source)
    if not len(chosen):
        raise ValueError(f"{source} must select at least one solution")
    return chosen


def group(
    clusterer: Clusterer | None, F: Floats, k: int, rng: np.random.Generator
) -> list[Indices]:
    """Return the clusterer's checked groups, without the empty ones."""
    if clusterer is None:
        return [np.arange(len(F))]
    source = f"{name_of(clusterer)}.cluster"
    groups = clusterer.cluster(F.copy(), min(k, len(F)), rng)
    if not isinstance(groups, Iterable) or (isinstance(groups, np.ndarray) and groups.ndim < 2):
        got = "a flat array" if isinstance(groups, np.ndarray) else name_of(groups)
        raise TypeError(
            f"{source} must return a list with an index array for each cluster, got {got}"
        )
    checked = [checked_indices(rows, len(F), source) for rows in groups]
    if not any(len(rows) for rows in checked):
        raise ValueError(f"{source} must return at least one cluster that has members")
    return [rows for rows in checked if len(rows)]


def new_cluster(population: Solutions, selected: Indices, scaled: Floats) -> Cluster:
    """Return the cluster of these members. `scaled` is the population's normalised objectives."""
    X, F = gather(population, selected)
    centre = mean_of(scaled, selected)
    return Cluster(population=population, selected=selected, X=X, F=F, centre=centre)


def owners_by_distance(clusters: list[Cluster], F: Floats, rng: np.random.Generator) -> Indices:
    """Share the population among clusters of the selection, giving each a fair number."""
    rounds = min(len(cluster.selected) for cluster in clusters)
    return share_out(F, [cluster.centre for cluster in clusters], rounds, rng)


def owners_by_membership(groups: list[Indices], F: Floats, rng: np.random.Generator) -> Indices:
    """Give each member one of its clusters at random, or the nearest if it is in none."""
    owners = nearest(F, [mean_of(F, rows) for rows in groups])
    members = np.concatenate(groups)
    labels = np.repeat(np.arange(len(groups)), [len(rows) for rows in groups])
    order = rng.permutation(len(members))
    owners[members[order]] = labels[order]
    return owners


def mark_extremes(clusters: list[Cluster]) -> None:
    """Let the cluster with the best mean in each objective pursue that objective alone."""
    if len(clusters) > len(clusters[0].centre):
        free = list(clusters)
        for objective in range(len(clusters[0].centre)):
            means = [cluster.centre[objective] for cluster in free]
            free.pop(means.index(min(means))).objective = objective


def inherit(
    registrar: Registrar | None,
    previous: list[Remembered],
    clusters: list[Cluster],
    box: tuple[Floats, Floats],
    rng: np.random.Generator,
) -> None:
    """Give each cluster its predecessor's memory. `box` is what normalises objectives."""
    pursuers = {old.objective: old for old in previous if old.objective is not None}
    for cluster in clusters if pursuers else ():
        if cluster.objective in pursuers:
            cluster.memory = pursuers[cluster.objective].memory
    olds = [old for old in previous if old.objective is None]
    news = [cluster for cluster in clusters if cluster.objective is None]
    if not olds or not news:
        return
    partners: Iterable[int] = range(min(len(olds), len(news)))
    if registrar is not None:
        source = f"{name_of(registrar)}.register"
        points = [[rescaled(each.F, *box) for each in side] for side in (olds, news)]
        found = checked_indices(
            registrar.register(points[0], points[1], rng), len(olds), source, -1
        )
        if len(found) != len(news):
            raise ValueError(
                f"{source} must return an index for each of {len(news)} clusters, got {len(found)}"
            )
        partners = found.tolist()
    taken = set()
    for cluster, partner in zip(news, partners, strict=False):
        if partner >= 0:
            memory = olds[partner].memory
            cluster.memory = copy.deepcopy(memory) if partner in taken else memory
            taken.add(partner)
