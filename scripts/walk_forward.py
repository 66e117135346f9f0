"""Run a study from a TOML file into a folder, or resume it.

python scripts/walk_forward.py STUDY.toml [FOLDER] [any option of garchevt compare]
"""

import sys

from garchevt.cli import main

if __name__ == "__main__":
    if len(sys.argv) < 2 or sys.argv[1].startswith("-"):
        sys.exit(__doc__)
    study, *rest = sys.argv[1:]
    folder = ["--folder"] if rest and not rest[0].startswith("-") else []
    main(["compare", "--config", study, *folder, *rest])
