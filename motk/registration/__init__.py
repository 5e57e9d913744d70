"""Registrars follow clusters from one generation to the next."""

from motk.registration.assignment import Assignment
from motk.registration.base import Registrar
from motk.registration.greedy import Implicit, SubsetEnumeration

__all__ = ["Assignment", "Implicit", "Registrar", "SubsetEnumeration"]
