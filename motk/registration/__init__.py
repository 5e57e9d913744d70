"""Registrars follow clusters from one generation to the next."""

from motk.registration.assignment import Assignment
from motk.registration.base import Registrar

__all__ = ["Assignment", "Registrar"]
