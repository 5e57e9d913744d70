from motk.core.sets import Sets
from motk.core.types import Indices

def closest_sets(new: Sets, old: Sets) -> Indices: ...
