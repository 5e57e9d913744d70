"""Checks of users' arguments, with errors that name the argument."""

import math
from numbers import Integral, Real

import numpy as np


def _unwrapped(value: object) -> object:
    """Return the Python value of a NumPy scalar, or of an array without axes."""
    return value.item() if isinstance(value, np.generic | np.ndarray) and not value.ndim else value


def whole_number(name: str, value: object, least: int = 1) -> int:
    """Return `value` as an int of at least `least`. A float such as 1e6 is accepted."""
    value = _unwrapped(value)
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name} must be a whole number, got {value!r}")
    if not isinstance(value, Integral) and not float(value).is_integer():
        raise ValueError(f"{name} must be a whole number, got {value!r}")
    number = int(value) if isinstance(value, Integral) else int(float(value))
    if number < least:
        raise ValueError(f"{name} must be at least {least}, got {value!r}")
    return number


def real_number(
    name: str, value: object, least: float = 0.0, most: float = math.inf, *, strict: bool = False
) -> float:
    """Return `value` as a float in [least, most], or with `strict` in (least, most]."""
    value = _unwrapped(value)
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name} must be a number, got {value!r}")
    number = float(value)
    if not least <= number <= most or (strict and number == least):
        bracket = "(" if strict else "["
        raise ValueError(f"{name} must lie in {bracket}{least:g}, {most:g}], got {value!r}")
    return number


def one_of(name: str, value: object, options: tuple[str, ...]) -> str:
    """Return `value` if it is among `options`."""
    if not isinstance(value, str) or value not in options:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, options))}, got {value!r}")
    return value


def reserve_of(value: object) -> tuple[float, float]:
    """Return an early and a late share of the evaluations, given both or one for both."""
    pair = value if isinstance(value, tuple | list) else (value, value)
    if len(pair) != 2:
        raise ValueError(f"reserve must be one share or two, got {value!r}")
    return real_number("reserve", pair[0], 0, 1), real_number("reserve", pair[1], 0, 1)
