"""``python -m eegbook`` is the ``eegbook`` command."""

import sys

from eegbook.cli import main

if __name__ == "__main__":
    sys.exit(main())
