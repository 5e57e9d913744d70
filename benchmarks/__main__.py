"""Reruns the benchmarks of time and memory that need no argument, one at a time."""

import subprocess
import sys

NAMES = ("speed", "nsga_ii", "mamalgam_time", "mohboa_time", "large", "scaling", "archive")

for name in NAMES:
    print(f"\n# {name}", flush=True)
    subprocess.run([sys.executable, "-m", f"benchmarks.{name}"], check=True)
