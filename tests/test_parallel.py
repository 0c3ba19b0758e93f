import threading
import warnings

import joblib
import pytest

import cvaropt as co
from cvaropt.errors import warn
from cvaropt.parallel import run_tasks


@pytest.mark.parametrize("backend", ["multiprocessing", "threading"])
def test_every_backend_brings_answers_warnings_and_errors_back(backend):
    def work(number):
        warn(f"task {number}")
        if number < 0:
            raise co.InputError("negative", option="number")
        return lambda: number**2

    with joblib.parallel_config(backend=backend), pytest.warns(co.CvaroptWarning) as caught:  # noqa: PT031
        filters = list(warnings.filters)
        assert [answer() for answer in run_tasks(work, range(4), n_jobs=2)] == [0, 1, 4, 9]
        assert warnings.filters == filters
        with pytest.raises(co.InputError, match="negative") as error:
            run_tasks(work, [-1, -2], n_jobs=2)
    assert [str(one.message) for one in caught] == [f"task {number}" for number in range(4)]
    assert error.value.option == "number"


def test_what_cannot_be_sent_to_a_process_is_named():
    lock = threading.Lock()
    with pytest.raises(co.InputError, match="n_jobs=1"):
        run_tasks(lambda number: lock.locked(), range(2), n_jobs=2)
