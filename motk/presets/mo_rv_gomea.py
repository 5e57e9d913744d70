"""MO-RV-GOMEA (Bouter, Luong, Witteveen, Alderliesten and Bosman 2017)."""

from motk.archive import AdaptiveGrid
from motk.builder import Builder, Choices
from motk.clustering import BalancedLeaders
from motk.core.generation import Context
from motk.linkage import BoundedFixedTree, LinkageModel, LinkageTree, Univariate
from motk.registration import Assignment
from motk.replacement import Elites
from motk.selection import Truncation
from motk.variation import GaussianMixing

_MOST_TO_LEARN = 500  # variables; a learned tree costs O(l^2) for each cluster and generation


def _linkage(context: Context) -> LinkageModel:
    if context.terms is not None:
        return Univariate() if context.terms.largest == 1 else BoundedFixedTree()
    return LinkageTree() if context.n_variables <= _MOST_TO_LEARN else BoundedFixedTree()


def mo_rv_gomea(context: Context | None, chosen: Choices) -> Builder:
    """Gene-pool optimal mixing of real variables; the choice for large and gray-box problems."""
    builder = (
        Builder()
        .selector(Truncation())
        .clusterer(BalancedLeaders())
        .registrar(Assignment())
        .variator(GaussianMixing())
        .replacer(Elites())
        .archive(AdaptiveGrid())
        .multistart()
    )
    return builder if context is None else builder.linkage(_linkage(context))
