"""The coordinator's share of a study on Dask, and from it what more workers could gain.

A scheduler and two workers run on this machine. Shares are of CPU time, so it does not matter that
they compete for its cores. The scheduler works beside the others, and is not counted.
"""

import argparse
import logging
import resource
import tempfile
import time
from pathlib import Path

import distributed
import harness

MODELS = ("gjr-t-evt", "garch-normal", "hs")
DAYS = 2000


def main() -> None:
    """Run the benchmark."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--series", type=int, default=200)
    count = parser.parse_args().series
    print(harness.describe_machine("distributed"))
    local = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": logging.ERROR}
    with (
        tempfile.TemporaryDirectory() as folder,
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster,
        distributed.Client(cluster) as client,
    ):

        def used() -> tuple[float, float]:
            """Give the program's seconds so far, and the workers'."""
            program = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
            return program, sum(client.run(time.process_time).values())

        feeds = harness.write_feeds(Path(folder) / "feeds", count, DAYS)
        models, before = (f"--model={x}" for x in MODELS), used()
        where = (f"--scheduler={cluster.scheduler_address}", f"--folder={folder}/study")
        harness.process_seconds("-m", "garchevt", "compare", str(feeds), *models, *where)
        coordinator, workers = (late - early for late, early in zip(used(), before, strict=True))
    share = coordinator / (coordinator + workers)
    cells = [f"{coordinator:.0f} s", f"{workers:.0f} s", f"{share:.1%}"]
    harness.print_table(
        ["series", "coordinator", "workers", "coordinator's share", "100 workers over one"],
        [[f"{count:,}", *cells, f"{1 / (share + (1 - share) / 100):.0f}x"]],
    )


if __name__ == "__main__":
    main()
