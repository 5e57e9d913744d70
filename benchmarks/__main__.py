"""Reruns every benchmark of docs/performance.md, one at a time, and redraws its figure."""

import subprocess
import sys

for name in ("speed", "nsga_ii", "archive", "large", "mohboa_time", "scaling"):
    print(f"\n# {name}", flush=True)
    subprocess.run([sys.executable, "-m", f"benchmarks.{name}"], check=True)
