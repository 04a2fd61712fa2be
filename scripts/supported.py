"""Print one line if this Python cannot install eegbook, and else nothing. Any Python must be able to run this."""

import platform
import sys

REMEDY = "Name another, as in `make PYTHON=python3.13`"

if not (3, 11) <= sys.version_info[:2] <= (3, 14):
    print("eegbook needs Python 3.11 to 3.14, and this is " + platform.python_version() + ". " + REMEDY)
elif sys.platform == "darwin" and platform.machine() != "arm64":
    print("eegbook needs TensorFlow, which has no build for an Intel Mac. On Apple silicon, use an arm64 Python")
