from typing import final

from motk.archive.indicator import Indicator

@final
class Staircase(Indicator): ...
