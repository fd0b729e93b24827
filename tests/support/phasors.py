"""Designs and inputs for the blocks of the feed-forward estimator."""

import numpy as np

from support.block_bench import rails
from symlock.model import Config
from symlock.model.design.phasors import LAG_PRODUCT, MEAN, Precision
from symlock.model.formats import Format
from symlock.model.oerder_meyr.front_end import FrontEnd
from symlock.sim.quantiser import Quantiser
from symlock.sim.signals import transmit

WIDE = Precision(Format(16, 12), MEAN, LAG_PRODUCT)


def design_for(**options):
    return Config(**{"core": "oerder-meyr", "sps": 2} | options).design


def as_codes(values):
    """Complex values as rows of two integers."""
    return np.round(np.column_stack([values.real, values.imag])).astype(np.int64)


def as_complex(codes):
    return codes @ [1, 1j]


def tone(count, turns, length, *, start=0.0, noise=0.0, seed=0):
    """Phasors that turn by `turns` from each to the next."""
    wobble = np.random.default_rng(seed).normal(0, noise, 2 * count).view(complex)
    return as_codes(length * np.exp(2j * np.pi * (start + turns * np.arange(count))) + wobble)


def extremes(count, bits, seed=0):
    """Uniform noise, then the largest codes of either sign, then the most negative alone."""
    top = 1 << bits - 1
    codes = np.random.default_rng(seed).integers(-top, top, (count, 2))
    codes[count // 2 :] = np.where(codes[count // 2 :] < 0, -top, top - 1)
    codes[count - count // 8 :] = -top
    return codes


def singly(codes):
    return [{"i": rails(pair)} for pair in codes]


def in_beats(codes, width):
    return [{"i": [rails(pair) for pair in beat]} for beat in codes.reshape(-1, width, 2)]


def as_rows(*columns):
    """Arrays side by side, as the tuples that `play` returns."""
    return [tuple(row) for row in np.column_stack(columns).tolist()]


def running(blocks, *columns):
    """As `as_rows`, with each row added to those before it in every run of `blocks`."""
    rows = np.column_stack(columns)
    return as_rows(np.vstack([rows[n : n + blocks].cumsum(0) for n in range(0, len(rows), blocks)]))


def filtered(design, symbols, **channel):
    """The symbols sent, and the front end's output for them."""
    sent = transmit(symbols, sps=design.sps, **channel)
    return sent.sent, FrontEnd(design.front_end).process(Quantiser(16)(sent.samples))
