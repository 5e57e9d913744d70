"""mohBOA, and the UMDA that it is compared with (Pelikan, Sastry and Goldberg 2005)."""

from motk.builder import Builder, Choices
from motk.clustering import OrderedKMeans
from motk.core.generation import Context
from motk.linkage import DecisionTreeNetwork, Univariate
from motk.replacement import RestrictedTournament
from motk.selection import Tournament
from motk.variation import FrequencySampling


def mohboa(context: Context | None, chosen: Choices) -> Builder:
    """A Bayesian network for each cluster, for dependent discrete variables."""
    k_given = ("first_clusters" if chosen.get("multistart", True) else "clusters") in chosen
    size = None if context is None else min(max(10 * context.n_variables, 100), 500)
    return (
        Builder()
        .selector(Tournament())
        .clusterer(OrderedKMeans(bic=not k_given))
        .linkage(DecisionTreeNetwork())
        .variator(FrequencySampling())
        .replacer(RestrictedTournament())
        .multistart(size, interval=4)
    )


def umda(context: Context | None, chosen: Choices) -> Builder:
    """mohBOA with every variable on its own: the baseline that learns no linkage."""
    return mohboa(context, chosen).linkage(Univariate())
