"""The nightly job: the same as `garchevt nightly`, with the same options."""

import sys

from garchevt.cli import main

if __name__ == "__main__":
    main(["nightly", *sys.argv[1:]])
