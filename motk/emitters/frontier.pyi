from typing import final

from typing_extensions import disjoint_base

@disjoint_base
class Frontier: ...

@final
class Staircase(Frontier): ...

@final
class Rays(Frontier): ...
