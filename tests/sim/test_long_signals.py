import numpy as np
import pytest

from symlock.sim import long_signals
from symlock.sim.signals import transmit


def joined(symbols, **channel):
    return map(
        np.concatenate, zip(*long_signals.transmit_in_pieces(symbols, **channel), strict=True)
    )


@pytest.mark.parametrize("offset", [-0.4, 0.3, 700.5])
def test_the_pieces_join_without_a_seam(monkeypatch, offset):
    monkeypatch.setattr(long_signals, "_PIECE", 701)
    channel = {"sps": 2.5, "ppm": 900, "offset": offset, "carrier": 0.013, "phase": 0.2}
    samples, sent = joined(1000, modulation="16qam", **channel)
    assert len(sent) == 1000
    np.testing.assert_allclose(samples, transmit(sent, **channel).samples, atol=1e-6)


def test_each_piece_has_noise_of_its_own(monkeypatch):
    monkeypatch.setattr(long_signals, "_PIECE", 2000)
    noise, _ = joined(1, sps=2, offset=2100, esn0_db=0)
    assert abs(np.corrcoef(noise[:2000], noise[2000:4000])[0, 1]) < 0.1
