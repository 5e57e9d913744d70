"""Lists the searches that a recipe stands for, and fills in what it leaves open."""

from typing import Any

from motk._assembly.fit import fitted, require_fit, require_space
from motk.archive import AdaptiveGrid
from motk.core.context import Context
from motk.core.recipe import Choices, Recipe
from motk.engine.parts import ROLES, Parts, Plan, name_of
from motk.presets import preset_named
from motk.variation.base import searches_of


def merged(recipe: Recipe, context: Context | None) -> dict[str, Any]:
    """Return all choices. Without a context, those that depend on the problem are left out."""
    chosen, named = recipe.choices, recipe.preset
    preset = {} if named is None else preset_named(named)(context, chosen)
    choices = dict(chosen) if named is None else fitted(preset, chosen, context)
    final = named is None or context is not None
    if (variator := choices.get("variator")) is None:
        if final or "variator" in chosen:
            raise ValueError("an algorithm needs a variator: call .variator(...)")
    elif (
        variator.needs_linkage and choices.get("linkage") is None and (final or "linkage" in chosen)
    ):
        raise ValueError(f"the variator {name_of(variator)} needs linkage: call .linkage(...)")
    if context is not None:
        require_space(choices, context.space, named or "this algorithm")
    require_fit(choices)
    if variator is not None:
        _require_sizes(chosen, choices)
    return choices


def _require_sizes(chosen: Choices, choices: Choices) -> None:
    prefix = "first_" if choices.get("multistart", True) else ""
    size, clusters = chosen.get(prefix + "size"), chosen.get(prefix + "clusters", 1)
    if size is not None and clusters > size:
        raise ValueError(f"a population of {size} cannot have {clusters} clusters")
    if clusters > 1 and choices.get("clusterer") is None:
        raise ValueError(f"{clusters} clusters need a clusterer: call .clusterer(...)")


def searches(recipe: Recipe, context: Context | None) -> list[Choices]:
    """Return the choices of each search: the recipe's own, and those that run beside it."""
    choices, found = merged(recipe, context), []
    variator = choices.get("variator")
    own = [variator] if variator is None else searches_of(variator)
    for each in (*own, *choices.pop("beside", ())):
        if isinstance(each, Recipe):
            found += searches(each, context)
        elif each is variator:
            found.append(choices)
        else:
            preset = recipe.preset if context is None else None  # which may yet supply parts
            found += searches(Recipe(preset, choices | {"variator": each}), context)
    if choices.get("archive") is not None:
        found[0] = {**found[0], "archive": choices["archive"]}
    return found


def _parts(choices: Choices, context: Context) -> Parts:
    multistart, clustered = choices.get("multistart", True), choices.get("clusterer") is not None
    clusters = choices.get("first_clusters" if multistart else "clusters")
    clusters = clusters or context.n_objectives + 1
    size = choices.get("first_size", 10 * clusters) if multistart else choices.get("size", 100)
    return Parts(
        **{role: choices.get(role) for role in ROLES if role not in ("variator", "archive")},
        variator=choices["variator"],
        per_cluster=choices.get("per_cluster", False),
        single_objective=choices.get("single_objective", False),
        size=size,
        clusters=min(clusters, size) if clustered else 1,
        multistart=multistart,
        interval=choices.get("interval", 8),
        more_clusters=choices.get("more_clusters", 1) if clustered else 0,
        prune=choices.get("prune", True),
        opens=choices.get("opens", False),
        reserve=choices.get("reserve", (0.1, 0.25)),
    )


def plan_of(recipe: Recipe, context: Context) -> Plan:
    """Return what the engine runs. The archive is the recipe's, or else its first search's."""
    found = searches(recipe, context)
    archive = found[0].get("archive")
    parts = tuple(_parts(choices, context) for choices in found)
    return Plan(AdaptiveGrid() if archive is None else archive, parts)
