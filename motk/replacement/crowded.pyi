from motk.replacement.base import Replacer

class RankAndCrowding(Replacer): ...

class RestrictedTournament(Replacer):
    distance: str
    window: int | None
    def __init__(self, distance: str = "genes", *, window: int | None = None) -> None: ...
