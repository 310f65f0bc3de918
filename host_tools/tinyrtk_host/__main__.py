"""`python -m tinyrtk_host` is the `tinyrtk` command."""

import sys

from tinyrtk_host.cli import main

sys.exit(main())
