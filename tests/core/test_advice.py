"""Messages carry their cures as data, and warnings can be silenced in one thread alone."""

import pickle
import warnings
from concurrent.futures import ThreadPoolExecutor
from threading import Barrier

import pytest

from curvereg import CurveregWarning
from curvereg._core.advice import Message, Option, message_of
from curvereg._core.cautions import quietly, warn

MESSAGE = Message("'gain=True' is too short; give ", Option("period"), " or ", Option("gain", True))


def test_a_door_words_the_options_and_leaves_the_users_text_alone():
    error = pickle.loads(pickle.dumps(ValueError("a.csv: " + MESSAGE + ".")))
    assert str(error) == "a.csv: 'gain=True' is too short; give period or gain=True."
    flags = message_of(error).worded(lambda option: f"--{option.name}")
    assert flags == "a.csv: 'gain=True' is too short; give --period or --gain."


def test_threads_that_overlap_in_silence_leave_warnings_on():
    inside = Barrier(2)

    def work(_):
        with quietly():
            inside.wait()
            warn("unheard")

    with warnings.catch_warnings(record=True, action="always") as heard:
        with ThreadPoolExecutor(2) as pool:
            list(pool.map(work, range(2)))
        assert not heard
    with pytest.warns(CurveregWarning, match="heard"):
        warn("heard")
