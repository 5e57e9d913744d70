from typing_extensions import disjoint_base

from motk.archive.base import Archive

@disjoint_base
class ShapedArchive(Archive):
    def __init__(self, target_size: int = 10_000, *, lag: float = 0.05) -> None: ...
