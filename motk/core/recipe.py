"""An algorithm as data: a preset, and the choices made over it."""

from collections.abc import Mapping
from typing import Any

# A part for each role, and the arguments of the builder's other methods.
Choices = Mapping[str, Any]


class Recipe:
    """What a built algorithm is to the presets, and to a portfolio that holds it."""

    __slots__ = ("choices", "preset")
    preset: str | None
    choices: Choices

    def __init__(self, preset: str | None, choices: Choices) -> None:
        object.__setattr__(self, "preset", preset)
        object.__setattr__(self, "choices", choices)


def title(recipe: Recipe) -> str:
    """Return the preset and the changes to it, which a later release words alike."""
    changes = ", ".join(f"{key}={recipe.choices[key]!r}" for key in sorted(recipe.choices))
    if recipe.preset is None:
        return changes
    return f"{recipe.preset} with {changes}" if changes else recipe.preset
