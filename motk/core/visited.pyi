from typing import Self, final

from motk.core.state import Store

@final
class Visited:
    def __new__(cls, store: Store) -> Self: ...
