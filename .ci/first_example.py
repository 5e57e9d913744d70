"""Runs the README's first example on the installed motk, and checks its front."""

import re
from pathlib import Path
from typing import Any

readme = (Path(__file__).parents[1] / "README.md").read_text(encoding="utf-8")
names: dict[str, Any] = {}
exec(re.findall(r"```python\n(.*?)```", readme, re.S)[0], names)

# On the true front, the distances to the two centres add up to the distance between them.
excess = (names["result"].F ** 0.5).sum(axis=1) / 10**0.5 - 1
if len(excess) < 100 or excess.mean() > 0.01:
    raise SystemExit(f"the front has {len(excess)} rows, {excess.mean():.1%} off on average")
print(f"motk {names['motk'].__version__} works, from {names['motk'].__path__[0]}")
