"""`python -m pdrkit` is the `pdrkit` command."""

import sys

from .cli import main

sys.exit(main())
