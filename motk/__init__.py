"""Multi-objective optimisation with model-based evolutionary algorithms."""

from importlib.util import find_spec as _find_spec

if _find_spec("motk.core._cython") is None:
    raise ImportError(
        f"motk was imported from {__path__[0]}, where its compiled modules are not built. "
        "If you have installed it with 'pip install .', start Python outside the checkout. "
        "To work in the checkout, run 'pip install -e .'"
    )

from motk import (
    adapters,
    archive,
    clustering,
    emitters,
    experiments,
    indicators,
    linkage,
    plot,
    problems,
    registration,
    replacement,
    selection,
    testing,
    variation,
)
from motk._run.snapshot import Snapshot
from motk._version import VERSION as __version__
from motk.archive.base import Archive
from motk.builder import Algorithm, Builder
from motk.clustering.base import Clusterer
from motk.core.batch import Batch
from motk.core.context import Context
from motk.core.mixed import Choice, Mixed, Permutation
from motk.core.solutions import Solutions
from motk.core.spaces import Binary, Integer, Real
from motk.generation import Cluster, Generation
from motk.linkage.base import LinkageModel
from motk.optimizer import Optimizer, optimize
from motk.problems.base import Problem
from motk.problems.function import FunctionProblem
from motk.problems.graybox import GrayBoxProblem
from motk.problems.outcome import Outcome
from motk.registration.base import Registrar
from motk.replacement.base import Replacer
from motk.result import Result
from motk.selection.base import Selector
from motk.testing import check_problem
from motk.variation.base import Variator

__all__ = [
    "Algorithm",
    "Archive",
    "Batch",
    "Binary",
    "Builder",
    "Choice",
    "Cluster",
    "Clusterer",
    "Context",
    "FunctionProblem",
    "Generation",
    "GrayBoxProblem",
    "Integer",
    "LinkageModel",
    "Mixed",
    "Optimizer",
    "Outcome",
    "Permutation",
    "Problem",
    "Real",
    "Registrar",
    "Replacer",
    "Result",
    "Selector",
    "Snapshot",
    "Solutions",
    "Variator",
    "__version__",
    "adapters",
    "archive",
    "check_problem",
    "clustering",
    "emitters",
    "experiments",
    "indicators",
    "linkage",
    "optimize",
    "plot",
    "problems",
    "registration",
    "replacement",
    "selection",
    "testing",
    "variation",
]
