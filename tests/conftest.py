import os
from pathlib import Path

import pytest

import garchevt as ge
from garchevt.cli import main


@pytest.fixture(scope="session")
def reference():
    """The folder of real series and of other packages' results on them."""
    folder = os.environ.get("GARCHEVT_REFERENCE_DATA")
    if not folder:
        pytest.skip("GARCHEVT_REFERENCE_DATA is not set")
    return Path(folder)


@pytest.fixture(scope="session")
def sp500():
    return ge.load_sample("sp500")


@pytest.fixture
def cli(capsys):
    """Run the program in this process, and give its exit code, output and errors."""

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return stop.value.code, *capsys.readouterr()

    return run
