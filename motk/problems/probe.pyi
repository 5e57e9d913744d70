from numpy.typing import ArrayLike

from motk.core.types import Floats
from motk.problems.graybox import GrayBoxProblem

def is_compiled(problem: GrayBoxProblem) -> bool: ...
def guarded_term(
    problem: GrayBoxProblem, k: int, values: ArrayLike, around: float, blank: float
) -> tuple[Floats, bool]: ...
