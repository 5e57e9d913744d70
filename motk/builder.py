"""Assembles strategies into an algorithm."""

from __future__ import annotations

import copy
from numbers import Real
from types import MappingProxyType
from typing import Any, Self

from motk._assembly.plan import merged, searches
from motk.archive import Archive
from motk.clustering import Clusterer
from motk.core.checks import reserve_of, whole_number
from motk.core.recipe import Recipe
from motk.core.strategy import require_initialised
from motk.engine.parts import ROLES, name_of
from motk.linkage import LinkageModel
from motk.presets import preset_named
from motk.registration import Registrar
from motk.replacement import Replacer
from motk.selection import Selector
from motk.variation import Variator

_MULTISTART_KEYS = ("first_size", "first_clusters", "interval", "more_clusters", "prune")


class Builder:
    """Assembles an algorithm. Each method sets one choice and returns the builder.

    Parameters
    ----------
    preset : str or Algorithm, optional
        What to start from. Without one, only a variator is required. Passing None to a method
        removes that part. A preset's part that cannot work with one that you chose gives way to
        another preset's.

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
            self._preset, self._choices = preset.preset, dict(preset.choices)
        elif preset is None or isinstance(preset, str):
            self._preset, self._choices = preset, {}
            if preset is not None:
                preset_named(preset)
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
            require_initialised(part)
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

    def reserve(self, share: float | tuple[float, float]) -> Self:
        """Set the share of the evaluations that it gets in a `Portfolio`, whatever it gains.

        Of a pair, the first holds while the front moves quickly and the second once it has
        settled. The default is (0.1, 0.25).
        """
        self._choices["reserve"] = reserve_of(share)
        return self

    def build(self) -> Algorithm:
        """Return the algorithm, or raise ValueError if its parts cannot work together."""
        return Algorithm(self)


class Algorithm(Recipe):
    """An immutable and reusable choice of parts, made by `Builder.build`."""

    __slots__ = ()

    def __init__(self, builder: Builder) -> None:
        super().__init__(builder._preset, MappingProxyType(copy.deepcopy(builder._choices)))
        searches(self, None)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("an Algorithm cannot be changed: pass it to Builder to make another")

    def __reduce__(self) -> tuple[Any, ...]:
        return Algorithm, (Builder(self),)

    def __repr__(self) -> str:
        choices = merged(self, None)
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
        return f"Algorithm({'' if self.preset is None else repr(self.preset) + ','}\n{body})"


def as_algorithm(algorithm: object) -> Algorithm:
    """Return a built algorithm as it is, or the preset of that name."""
    if isinstance(algorithm, Algorithm):
        return algorithm
    if isinstance(algorithm, str):
        return Builder(algorithm).build()
    if isinstance(algorithm, Builder):
        raise TypeError("algorithm is a Builder: call its .build()")
    hint = " Limits are given by keyword." if isinstance(algorithm, Real) else ""
    raise TypeError(
        f"algorithm must be the name of a preset or a built Algorithm, got {algorithm!r}.{hint}"
    )
