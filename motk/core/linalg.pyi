from numpy.typing import ArrayLike

from motk.core.types import Floats

def factor(matrix: ArrayLike) -> Floats | None: ...
