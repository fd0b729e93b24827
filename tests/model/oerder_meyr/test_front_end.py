"""The matched filter and resampler against the raised cosine."""

import numpy as np
import pytest

from support.phasors import as_complex, design_for, filtered
from symlock.model.design.pulse import raised_cosine


@pytest.mark.parametrize("rolloff", [0.1, 0.35, 1])
@pytest.mark.parametrize("sps", [2, 2.02, 3, 4, 5.5, 8])
def test_the_front_end_gives_the_raised_cosine_at_four_samples_per_symbol(sps, rolloff):
    design = design_for(sps=sps, rolloff=rolloff, esn0_db=20)
    sent, samples = filtered(design, 400, rolloff=rolloff, level_dbfs=-12)
    instants = np.arange(300, 1200)
    ideal = raised_cosine(np.subtract.outer(instants / 4 - 1, np.arange(400)), rolloff) @ sent
    error = as_complex(samples[instants]) / 32768 / design.front_end.gain / 10 ** (-12 / 20) - ideal
    assert np.mean(np.abs(error) ** 2) < 10 ** (-38 / 10)
