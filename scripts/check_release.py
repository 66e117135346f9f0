"""Install from a wheel and from a git URL, outside the checkout, and run the main job in each.

The wheel's copy runs with its package folder and the home folder read-only.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[1]
# root may write anywhere, unless it gives up that power.
UNPRIVILEGED = ["setpriv", "--bounding-set=-dac_override"] if os.geteuid() == 0 else []


def run(*command: object, folder: Path, **environment: str) -> str:
    """Run a command away from the checkout and its caches, and give its output."""
    dropped = ("PYTHONPATH", "NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "XDG_CONFIG_HOME")
    kept = {name: value for name, value in os.environ.items() if name not in dropped}
    done = subprocess.run(
        [*map(str, command)], cwd=folder, env=kept | environment, capture_output=True, text=True
    )
    if done.returncode:
        sys.exit(f"{' '.join(map(str, command))} failed:\n{done.stdout}{done.stderr}")
    return done.stdout


def install(requirement: object, folder: Path) -> Path:
    """Make a clean environment, and give its program."""
    run(sys.executable, "-m", "venv", "--without-pip", folder, folder=folder.parent)
    pip = (sys.executable, "-m", "pip", "--python", folder / "bin/python")
    run(*pip, "install", "--no-compile", requirement, folder=folder)
    return folder / "bin/garchevt"


def check(top: Path) -> None:
    """Check both installations of the last commit."""
    source, home, scratch = f"git+{CHECKOUT.as_uri()}", top / "home", top / "scratch"
    run(sys.executable, "-m", "pip", "wheel", "--no-deps", source, folder=top)
    (wheel,) = top.glob("garchevt-*.whl")
    job = ("backtest", "--sample", "sp500")
    from_git = run(install(source, top / "git"), *job, folder=top)

    program = install(wheel, top / "wheel")
    (package,) = top.glob("wheel/lib/*/site-packages/garchevt")
    home.mkdir()
    scratch.mkdir()
    run("chmod", "-R", "a-w", package, home, folder=top)
    for locked in (package, home):
        run(*UNPRIVILEGED, "sh", "-c", '! touch "$0/probe"', locked, folder=top)
    places = {"HOME": str(home), "TMPDIR": str(scratch)}
    from_wheel = run(
        *UNPRIVILEGED, program, *job, "--report", "report.html", folder=scratch, **places
    )
    if (
        from_wheel != from_git
        or "4,030 days" not in from_git
        or not (package / "py.typed").exists()
    ):
        sys.exit(f"The installations differ, or are incomplete:\n{from_git}\n{from_wheel}")
    print("The wheel and the git URL install, and give the same backtest.")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        check(Path(temporary))
