"""Resolve the pinned versions for every supported Python and system, without installing anything.

``write`` rewrites ``constraints.txt``, and keeps each pin that still fits. ``check`` fails unless all of them fit.
``lowest`` prints the lower bounds of ``pyproject.toml`` as pins, to test them.

Each target is resolved by itself, since TensorFlow's wheels state other needs for each Python, which one universal
resolution cannot see.
"""

import argparse
import os
import re
import shutil
import subprocess
import sys
import tempfile
import tomllib
from collections import defaultdict
from itertools import product
from pathlib import Path

ROOT = Path(__file__).parents[1]
PINS = ROOT / "constraints.txt"
PYTHONS = ["3.11", "3.12", "3.13", "3.14"]
SYSTEMS = {"linux": "x86_64-manylinux_2_28", "darwin": "aarch64-apple-darwin", "win32": "x86_64-pc-windows-msvc"}
MACOS = "14.0"  # the oldest for which all the wheels are built
COMPILED = "pyedflib"  # for the tests only; it has no wheel from Python 3.13 on
UNPINNED = {"pip", "setuptools"}  # the installer's own business
Target = tuple[str, str]


def resolve(python: str, system: str, strict: bool) -> dict[str, str]:
    """Return each package's version for a target, from wheels alone. The pins bind if `strict`, and else guide."""
    with tempfile.TemporaryDirectory() as folder:
        found = Path(shutil.copy(PINS, folder))  # uv prefers the versions that its output file holds
        command = [sys.executable, "-m", "uv", "pip", "compile", "--quiet", ROOT / "pyproject.toml", "--extra=dev"]
        command += [f"--python-version={python}", f"--python-platform={SYSTEMS[system]}", "--only-binary=:all:"]
        command += [f"--no-binary={COMPILED}"] * (python in PYTHONS[2:])
        command += ["--no-header", "--no-annotate", f"--output-file={found}", *[f"--constraints={PINS}"] * strict]
        if subprocess.run(command, env=os.environ | {"MACOSX_DEPLOYMENT_TARGET": MACOS}, check=False).returncode:
            sys.exit(f"Python {python} on {system} cannot be resolved.")
        pins = dict(line.split("==") for line in found.read_text(encoding="utf-8").split())
    print(f"Python {python} on {system}: {len(pins)} packages", file=sys.stderr)
    return {name: version for name, version in pins.items() if name not in UNPINNED}


def merged(resolved: dict[Target, dict[str, str]]) -> list[str]:
    """Return the pins of all targets, with a marker wherever they differ."""
    versions: dict[str, dict[Target, str]] = defaultdict(dict)
    for target, pins in resolved.items():
        for name, version in pins.items():
            versions[name][target] = version
    lines = []
    for name, by_target in sorted(versions.items()):
        for (python, system), version in by_target.items():
            tests = [f'python_version == "{python}"'] * (len(set(by_target.values())) > 1)
            if len({other for (same, _), other in by_target.items() if same == python}) > 1:
                tests.append(f'sys_platform == "{system}"')
            lines.append(f"{name}=={version}" + f" ; {' and '.join(tests)}" * bool(tests))
    return list(dict.fromkeys(lines))


def lowest() -> list[str]:
    """Return a pin at the lower bound of everything that a user can install."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    extras = [line for name, lines in project["optional-dependencies"].items() if name != "dev" for line in lines]
    return ["==".join(re.findall(r"([\w-]+)>=([\d.]+)", line)[0]) for line in project["dependencies"] + extras]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("action", choices=["write", "check", "lowest"])
    action = parser.parse_args().action
    if action == "lowest":
        print(*lowest(), sep="\n")
        sys.exit()
    text = "\n".join(merged({target: resolve(*target, action == "check") for target in product(PYTHONS, SYSTEMS)}))
    if action == "write":
        PINS.write_text(text + "\n", encoding="utf-8")
    elif unpinned := sorted(set(text.splitlines()) - set(PINS.read_text(encoding="utf-8").splitlines())):
        sys.exit(f"constraints.txt lacks {', '.join(unpinned)}. Run `make constraints`.")
