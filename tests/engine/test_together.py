import numpy as np
import pytest

from garchevt.data.returns.inputs import DOUBTED, Inputs
from garchevt.engine import together, workers
from garchevt.engine.inputs import ForecastInputs
from garchevt.engine.job import Job
from garchevt.engine.settings import checked_settings
from garchevt.engine.windows import ReturnWindows
from garchevt.filters.schedule import Schedule
from garchevt.status import NAMES


def awkward_windows(sp500):
    windows = [sp500.to_numpy(copy=True)[at : at + 600] for at in range(0, 4000, 500)]
    windows[1][:] = 0.0
    windows[2][-2] = -0.69  # a split
    windows[3][-20:] = 0.0
    windows[5] *= 1e200
    inputs = [Inputs.plain(x)._replace(proxy=np.abs(x) + np.roll(np.abs(x), 1)) for x in windows]
    inputs[6].trust[-1] = DOUBTED
    return inputs


@pytest.mark.parametrize("model", ["gjr-t-evt", "gjrx-t-evt", "ewma", "hs", "gev", "blend"])
def test_series_that_share_a_job_get_the_bits_that_they_get_alone(sp500, model, monkeypatch):
    settings = checked_settings([model], [0.99], 500)
    schedule, zero = Schedule(*np.array([[100], [600], [601]])), np.zeros(1, int)
    jobs = [
        Job(
            ForecastInputs(
                ReturnWindows(inputs, schedule, zero, schedule.stops, zero), np.arange(600)
            ),
            settings,
        )
        for inputs in awkward_windows(sp500)
    ]
    counts = []
    monkeypatch.setattr(
        together, "run_jobs", lambda x, *rest: counts.append(len(x)) or workers.run_jobs(x, *rest)
    )
    shared = together.run_together(jobs, 1, "numba", False)
    assert counts == [1]
    np.testing.assert_equal(shared, [job.run() for job in jobs])
    assert len({NAMES[own.days["status"][0]] for (own,) in shared}) > 1
