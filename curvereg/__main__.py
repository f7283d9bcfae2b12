"""`python -m curvereg` is the `curvereg` command."""

import sys

from curvereg._cli import main

if __name__ == "__main__":
    sys.exit(main())
