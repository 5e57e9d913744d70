from typing import final

from motk.archive.front import Front

@final
class NDTree(Front): ...
