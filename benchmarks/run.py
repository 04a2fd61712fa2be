"""Print every speed ratio from one run: ``python benchmarks/run.py [NAME...]``."""

import subprocess
import sys
from pathlib import Path

for script in sorted(Path(__file__).parent.glob("bench_*.py")):
    name = script.stem.removeprefix("bench_")
    if name in sys.argv[1:] or len(sys.argv) == 1:
        print(f"\n{name}", flush=True)
        subprocess.run([sys.executable, script], check=True)  # a process each: some libraries do not mix
