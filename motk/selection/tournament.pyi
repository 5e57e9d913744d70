from motk.selection.base import Selector

class Tournament(Selector):
    size: int
    def __init__(self, size: int = 2, *, fraction: float = 1.0) -> None: ...
