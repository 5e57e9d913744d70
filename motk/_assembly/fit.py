"""Which parts work together, and what takes the place of one that does not."""

import itertools
from collections.abc import Iterator
from typing import Any

from motk.core.context import Context
from motk.core.mixed import Permutation, misfit
from motk.core.recipe import Choices
from motk.core.spaces import Space
from motk.core.strategy import Strategy
from motk.engine.parts import ROLES, kind_conflict, name_of
from motk.linkage.base import LinkageModel
from motk.presets import PRESETS
from motk.variation.base import Variator


def _spaces(part: Strategy) -> str:
    return " and ".join(space.__name__ for space in part.spaces)


def conflict(first: Strategy, second: Strategy) -> str | None:
    """Return why two parts cannot work together, or None."""
    variator, model = (first, second) if isinstance(first, Variator) else (second, first)
    if (
        isinstance(variator, Variator)
        and isinstance(model, LinkageModel)
        and (reason := kind_conflict(variator, model, model.kind))
    ):
        return reason
    if any(issubclass(a, b) or issubclass(b, a) for a in first.spaces for b in second.spaces):
        return None
    return (
        f"{name_of(first)} works on {_spaces(first)} spaces and {name_of(second)} on "
        f"{_spaces(second)} spaces, so they cannot work together"
    )


def _parts(choices: Choices) -> list[Strategy]:
    return [choices[role] for role in ROLES if choices.get(role) is not None]


def require_fit(choices: Choices) -> None:
    """Refuse parts that cannot work together."""
    for first, second in itertools.combinations(_parts(choices), 2):
        if reason := conflict(first, second):
            raise ValueError(reason)


def require_space(choices: Choices, space: Space, algorithm: str) -> None:
    """Refuse a part that does not work on this space."""
    for part in _parts(choices):
        if reason := misfit(part, space):
            raise ValueError(f"{algorithm} {reason}")


def _candidates(role: str, variator: object, context: Context | None) -> Iterator[Strategy]:
    """Yield the presets' parts in a role, first of those that have this kind of variator."""
    contexts = [None, Context(Permutation(2), 2)] if context is None else [context]
    makers = [preset for name, preset in PRESETS.items() if name != "auto"]
    presets = [preset(each, {}) for each in contexts for preset in makers]
    presets.sort(key=lambda preset: not isinstance(variator, type(preset.get("variator"))))
    for part in (preset.get(role) for preset in presets):
        if part is not None and (context is None or context.space.suits(part.spaces)):
            yield part


def fitted(preset: Choices, chosen: Choices, context: Context | None) -> dict[str, Any]:
    """Return the user's choices, with the preset's as far as those suit them."""
    choices, settled = {**preset, **chosen}, _parts(chosen)
    for role in sorted(ROLES.keys() - chosen.keys(), key=lambda role: (role != "variator", role)):
        part, variator = choices.get(role), choices.get("variator")
        if role == "linkage" and variator is not None and not variator.linkage_kinds:
            choices[role] = None
            continue
        lacking = role == "linkage" and part is None and context is not None
        if (lacking and variator is not None and variator.needs_linkage) or (
            part is not None and any(conflict(part, other) for other in settled)
        ):
            others = _candidates(role, variator, context)
            fitting = (new for new in others if not any(conflict(new, old) for old in settled))
            part = choices[role] = next(fitting, part if role == "variator" else None)
        if part is None:
            choices.pop(role, None)
        else:
            settled.append(part)
    return choices
