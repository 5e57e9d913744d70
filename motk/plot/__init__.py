"""Pictures of fronts, convergence, clusters and linkage. They need matplotlib.

Each function draws on `ax` or in a new figure, saves to `path` if one is given, and returns the
axes. Labels are shown as they are typed, never as formulas.
"""

from motk.plot._convergence import convergence
from motk.plot._linkage import linkage_tree
from motk.plot._objectives import clusters, front

__all__ = ["clusters", "convergence", "front", "linkage_tree"]
