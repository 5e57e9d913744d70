from numpy.typing import ArrayLike

from motk.core.types import Floats

def solve(rows: ArrayLike, offsets: ArrayLike) -> tuple[Floats, Floats]: ...
