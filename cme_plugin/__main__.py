"""`python -m cme_plugin` is the `content-map` command."""

import sys

from cme_plugin._frontends.command.main import main

if __name__ == "__main__":
    sys.exit(main())
