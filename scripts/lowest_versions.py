"""Print each dependency pinned at its lower bound, for `make test-lowest`."""

import tomllib
from pathlib import Path

if __name__ == "__main__":
    project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
    extras = project["optional-dependencies"]
    for requirement in (*project["dependencies"], *extras["dask"], *extras["parquet"]):
        print(requirement.replace(">=", "=="))
