"""The lines on the page, run by themselves, give what the steps gave."""

import numpy as np
import pytest
from PIL import Image

from curvereg import loft, shift_test
from curvereg.dashboard._runtime.python_lines import Script
from curvereg.experiments import Distortion, null_draws

HIDDEN = 3


def make(
    size,
    name,
):
    # a comment before the first line
    image = np.arange(size * size, dtype=np.uint8).reshape(size, size)
    image = Distortion(sigma=len(name)).apply(Image.fromarray(image), rng=0)
    return image  # a return may take several lines


def measure(image):
    found = [loft.estimate_noise(image), shift_test.__name__]
    return found


def test_the_lines_import_what_they_use_and_give_the_same_result():
    script, names = Script(), {}
    found = script.run(measure, script.run(make, size=40, name="it's np.csv"))
    exec(str(script), names)
    assert names["found"] == found
    assert "# a comment before" in str(script)
    assert str(script).split("\n\n")[0].splitlines() == [
        "import numpy as np",
        "from PIL import Image",
        "from curvereg import loft",
        "from curvereg import shift_test",
        "from curvereg.experiments import Distortion",
    ]


def test_a_call_is_written_with_its_keywords():
    script, names = Script(), {}
    options = {"signal": "heavisine", "sigma": 0.01, "weights": "projection", "n_repeats": 50}
    script.write_call("draws", null_draws, **options, rng=0)
    exec(str(script), names)
    assert np.array_equal(names["draws"].statistic, null_draws(**options, rng=0).statistic)


def test_a_name_that_a_reader_could_not_import_is_refused():
    def step():
        print(HIDDEN)

    with pytest.raises(TypeError, match="could not import HIDDEN"):
        Script().write(step)
