"""Assembles strategies into an algorithm."""

from __future__ import annotations

import copy
import difflib
import itertools
from collections.abc import Callable, Mapping
from types import MappingProxyType
from typing import Any, Self

from motk.archive import AdaptiveGrid, Archive
from motk.clustering import Clusterer
from motk.core.checks import whole_number
from motk.core.generation import Context
from motk.engine.parts import (
    ROLES,
    Parts,
    name_of,
    require_common_space,
    require_kind,
    require_space,
)
from motk.linkage import LinkageModel
from motk.registration import Registrar
from motk.replacement import Replacer
from motk.selection import Selector
from motk.variation import Variator

Choices = Mapping[str, Any]
# A preset gets the problem's context, or None before there is a problem, and the user's choices,
# which will override its own. With None it leaves out whatever depends on the problem.
Preset = Callable[[Context | None, Choices], "Builder"]


def _preset(name: str) -> Preset:
    from motk.presets import PRESETS  # which are themselves written with the builder

    if name not in PRESETS:
        close = difflib.get_close_matches(name.lower(), PRESETS, 1)
        hint = f" Did you mean {close[0]!r}?" if close else ""
        raise ValueError(f"there is no preset {name!r}.{hint} The presets: {', '.join(PRESETS)}")
    return PRESETS[name]


class Builder:
    """Assembles an algorithm. Each method sets one choice and returns the builder.

    Parameters
    ----------
    preset : str or Algorithm, optional
        What to start from. Without one, only a variator is required. Passing None to a method
        removes that part.

    Examples
    --------
    >>> import motk
    >>> algorithm = motk.Builder("mo-rv-gomea").linkage(motk.linkage.Univariate()).build()
    >>> motk.optimize(motk.problems.ZDT1(5), algorithm, max_evaluations=200, seed=1).stop_reason
    'max_evaluations'
    """

    def __init__(self, preset: str | Algorithm | None = None) -> None:
        self._preset: str | None
        self._choices: dict[str, Any]
        if isinstance(preset, Algorithm):
            self._preset, self._choices = preset._preset, dict(preset._choices)
        elif preset is None or isinstance(preset, str):
            self._preset, self._choices = preset, {}
            if preset is not None:
                _preset(preset)
        else:
            raise TypeError(f"expected the name of a preset or a built Algorithm, got {preset!r}")

    def _part(self, role: str, part: object) -> Self:
        if part is not None:
            if not isinstance(part, ROLES[role]):
                hint = f": write {part.__name__}()" if isinstance(part, type) else ""
                raise TypeError(
                    f"the {role} must be an instance of motk.{ROLES[role].__name__}, "
                    f"got {part!r}{hint}"
                )
            part._require_initialised()
            for name in ("spaces", "linkage_kinds"):
                if not isinstance(value := getattr(part, name, ()), tuple):
                    raise TypeError(f"{name_of(part)}.{name} must be a tuple, got {value!r}")
        self._choices[role] = part
        return self

    def _numbers(self, **numbers: tuple[str, int | None, int]) -> None:
        for key, (name, value, least) in numbers.items():
            if value is not None:
                self._choices[key] = whole_number(name, value, least)

    def selector(self, selector: Selector | None, *, per_cluster: bool | None = None) -> Self:
        """Choose what models are learned from. Without a selector, that is every member.

        With `per_cluster`, the population is clustered first and each cluster selects on its own.
        By default the order stays as the preset has it, or else selection comes first.
        """
        if per_cluster is not None:
            self._choices["per_cluster"] = bool(per_cluster)
        return self._part("selector", selector)

    def clusterer(self, clusterer: Clusterer | None) -> Self:
        """Choose how the front is divided. Without a clusterer there is one cluster."""
        return self._part("clusterer", clusterer)

    def registrar(self, registrar: Registrar | None) -> Self:
        """Choose how clusters find their predecessors. Without a registrar, by position."""
        return self._part("registrar", registrar)

    def linkage(self, linkage: LinkageModel | None) -> Self:
        """Choose which variables are varied together."""
        return self._part("linkage", linkage)

    def variator(self, variator: Variator) -> Self:
        """Choose how trials are made."""
        return self._part("variator", variator)

    def replacer(self, replacer: Replacer | None) -> Self:
        """Choose who survives. Without a replacer, the offspring do."""
        return self._part("replacer", replacer)

    def archive(self, archive: Archive | None) -> Self:
        """Choose which of the best solutions are kept. The default is `AdaptiveGrid`."""
        return self._part("archive", archive)

    def population(self, size: int | None = None, *, clusters: int | None = None) -> Self:
        """Run one population, until it converges at the latest.

        What is left out follows the preset's guideline. Without one there are 100 members, in
        one cluster more than there are objectives.
        """
        self._numbers(size=("the population size", size, 1), clusters=("clusters", clusters, 1))
        self._choices["multistart"] = False
        return self

    def multistart(
        self,
        size: int | None = None,
        *,
        clusters: int | None = None,
        interval: int | None = None,
        more_clusters: int | None = None,
        prune: bool | None = None,
    ) -> Self:
        """Interleave populations of doubling size, so that no size needs choosing.

        What is left out follows the preset, or else the defaults named here.

        Parameters
        ----------
        size, clusters : int, optional
            Of the first population: 10 members for each of m + 1 clusters.
        interval : int, optional
            A population has this many generations for each one of the next: 8.
        more_clusters : int, optional
            How many more clusters each next population has: 1.
        prune : bool, optional
            Whether the smallest populations stop when they hold under a tenth of all
            non-dominated members: True.
        """
        self._numbers(
            first_size=("the population size", size, 1),
            first_clusters=("clusters", clusters, 1),
            interval=("interval", interval, 2),
            more_clusters=("more_clusters", more_clusters, 0),
        )
        if prune is not None:
            self._choices["prune"] = bool(prune)
        self._choices["multistart"] = True
        return self

    def single_objective(self, enabled: bool = True) -> Self:
        """Run a further population for each objective alone, feeding the same archive."""
        self._choices["single_objective"] = bool(enabled)
        return self

    def build(self) -> Algorithm:
        """Return the algorithm, or raise ValueError if its parts cannot work together."""
        return Algorithm(self)


class Algorithm:
    """An immutable and reusable choice of parts, made by `Builder.build`."""

    __slots__ = ("_choices", "_preset")
    _preset: str | None
    _choices: Choices

    def __init__(self, builder: Builder) -> None:
        object.__setattr__(self, "_preset", builder._preset)
        object.__setattr__(self, "_choices", MappingProxyType(copy.deepcopy(builder._choices)))
        self._merged(None)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("an Algorithm cannot be changed: pass it to Builder to make another")

    def __reduce__(self) -> tuple[Any, ...]:
        return Algorithm, (Builder(self),)

    def __repr__(self) -> str:
        choices = self._merged(None)
        lines = [f"{role}={choices[role]!r}" for role in ROLES if choices.get(role) is not None]
        if "variator" not in choices:
            lines.append("other parts chosen for the problem")
        elif choices["variator"].needs_linkage and "linkage" not in choices:
            lines.append("linkage chosen for the problem")
        unused = ("size", "clusters") if choices.get("multistart", True) else _MULTISTART_KEYS
        lines += [
            f"{key}={value}" for key, value in choices.items() if key not in (*ROLES, *unused)
        ]
        body = "".join(f"    {line},\n" for line in lines)
        return f"Algorithm({'' if self._preset is None else repr(self._preset) + ','}\n{body})"

    @property
    def _name(self) -> str:
        """The preset and the user's changes to it, which a later release words alike."""
        changes = ", ".join(f"{key}={self._choices[key]!r}" for key in sorted(self._choices))
        if self._preset is None:
            return changes
        return f"{self._preset} with {changes}" if changes else self._preset

    def _merged(self, context: Context | None) -> dict[str, Any]:
        choices = _inherited(self._preset, context, self._choices)
        variator = choices.get("variator")
        if variator is None:
            if self._preset is None or "variator" in self._choices or context is not None:
                raise ValueError("an algorithm needs a variator: call .variator(...)")
            return choices
        if not variator.linkage_kinds and "linkage" not in self._choices:
            choices["linkage"] = None
        if (model := choices.get("linkage")) is not None:
            require_kind(variator, model, model.kind)
        elif variator.needs_linkage and (self._preset is None or "linkage" in choices or context):
            raise ValueError(f"the variator {name_of(variator)} needs linkage: call .linkage(...)")
        parts = [choices[role] for role in ROLES if choices.get(role) is not None]
        for first, second in itertools.combinations(parts, 2):
            require_common_space(first, second)
        _require_sizes(self._choices, choices)
        return choices

    def _parts(self, context: Context) -> Parts:
        choices = self._merged(context)
        for role in ROLES:
            if choices.get(role) is not None:
                require_space(choices[role], context.space, self._preset or "this algorithm")
        multistart, clustered = (
            choices.get("multistart", True),
            choices.get("clusterer") is not None,
        )
        clusters = choices.get("first_clusters" if multistart else "clusters")
        clusters = clusters or context.n_objectives + 1
        size = choices.get("first_size", 10 * clusters) if multistart else choices.get("size", 100)
        archive = choices.get("archive")
        return Parts(
            **{role: choices.get(role) for role in ROLES if role not in ("variator", "archive")},
            variator=choices["variator"],
            archive=AdaptiveGrid() if archive is None else archive,
            per_cluster=choices.get("per_cluster", False),
            single_objective=choices.get("single_objective", False),
            size=size,
            clusters=min(clusters, size) if clustered else 1,
            multistart=multistart,
            interval=choices.get("interval", 8),
            more_clusters=choices.get("more_clusters", 1) if clustered else 0,
            prune=choices.get("prune", True),
        )


_MULTISTART_KEYS = ("first_size", "first_clusters", "interval", "more_clusters", "prune")


def _inherited(preset: str | None, context: Context | None, choices: Choices) -> dict[str, Any]:
    """Return the choices over those of the preset, which may itself start from another."""
    if preset is None:
        return dict(choices)
    builder = _preset(preset)(context, choices)
    return _inherited(builder._preset, context, builder._choices | dict(choices))


def _require_sizes(chosen: Choices, merged: Choices) -> None:
    prefix = "first_" if merged.get("multistart", True) else ""
    size, clusters = chosen.get(prefix + "size"), chosen.get(prefix + "clusters", 1)
    if size is not None and clusters > size:
        raise ValueError(f"a population of {size} cannot have {clusters} clusters")
    if clusters > 1 and merged.get("clusterer") is None:
        raise ValueError(f"{clusters} clusters need a clusterer: call .clusterer(...)")
