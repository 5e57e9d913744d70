"""mohBOA, and the UMDA that it is compared with (Pelikan, Sastry and Goldberg 2005)."""

from motk.clustering import OrderedKMeans
from motk.core.context import Context
from motk.core.recipe import Choices
from motk.linkage import DecisionTreeNetwork, Univariate
from motk.replacement import RestrictedTournament
from motk.selection import Tournament
from motk.variation import FrequencySampling


def mohboa(context: Context | None, chosen: Choices) -> Choices:
    """A Bayesian network for each cluster, for dependent discrete variables."""
    k_given = ("first_clusters" if chosen.get("multistart", True) else "clusters") in chosen
    choices = {
        "selector": Tournament(),
        "clusterer": OrderedKMeans(bic=not k_given),
        "linkage": DecisionTreeNetwork(),
        "variator": FrequencySampling(),
        "replacer": RestrictedTournament(),
        "interval": 4,
    }
    if context is None:
        return choices
    return {**choices, "first_size": min(max(10 * context.n_variables, 100), 500)}


def umda(context: Context | None, chosen: Choices) -> Choices:
    """mohBOA with every variable on its own: the baseline that learns no linkage."""
    return {**mohboa(context, chosen), "linkage": Univariate()}
