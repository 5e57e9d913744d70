"""Replacers decide who is in the next population."""

from motk.replacement.base import Replacer
from motk.replacement.crowded import RankAndCrowding, RestrictedTournament
from motk.replacement.elites import Elites

__all__ = ["Elites", "RankAndCrowding", "Replacer", "RestrictedTournament"]
