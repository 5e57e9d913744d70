from typing_extensions import disjoint_base

from motk.archive.base import Archive

@disjoint_base
class HammingArchive(Archive):
    def __init__(self, capacity: int | None = None) -> None: ...
