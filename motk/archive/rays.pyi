from typing import final

from motk.archive.indicator import Indicator

@final
class Rays(Indicator): ...
