"""The design of the two feedback cores, which differ only in how they take a sample."""

from __future__ import annotations

from dataclasses import dataclass
from math import ceil
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from symlock.model.commutator_design import CommutatorDesign, design_commutator
from symlock.model.detector_design import KINDS, ON_DECISIONS, ON_SLOPE, detector_response
from symlock.model.formats import Control
from symlock.model.level_design import LevelDesign, design_level
from symlock.model.lock_design import LockDesign, design_lock
from symlock.model.loop_design import (
    Loop,
    LoopDesign,
    dwell_times,
    fixed_loop,
    gear_ladder,
    quantise,
)
from symlock.model.polyphase_design import FilterBank, design_bank, resolution_for, taps_for
from symlock.model.pulse import distortion_budget, span_for
from symlock.model.slicer_design import SlicerDesign, design_slicer

if TYPE_CHECKING:
    from symlock.model.config import Config

# Clocks round the unfolded loop, less those of the sampler; a test holds the hardware to them.
_LOOP_CLOCKS = 21
_SLICER_CLOCKS = 4


class Blocks(NamedTuple):
    """The design of each block, in a form that compiled code can take."""

    commutator: CommutatorDesign
    bank: FilterBank
    level: LevelDesign
    detector: int
    slicer: SlicerDesign
    lock: LockDesign
    loop: LoopDesign
    delay: int  # symbols that pass before one's correction takes effect


@dataclass(frozen=True, eq=False)
class FeedbackDesign:
    config: Config
    blocks: Blocks
    control: Control
    ladder: list[Loop]  # the gears as designed, the widest first
    slope: float  # of the detector, in ERROR units per symbol of offset
    latency: int
    quantum: int = 1

    @property
    def ted(self) -> str:
        return list(KINDS)[self.blocks.detector]

    def multipliers(self, fold: int) -> int:
        """Those of the filter, and of level control, the detector and the loop filter."""
        bank = self.blocks.bank
        products = (*[2] * bank.responses, 2, 4 if self.ted == "mm" else 2, 2)
        return 2 * bank.responses * ceil(bank.taps / fold) + sum(ceil(n / fold) for n in products)

    def describe(self) -> dict[str, str | int | float]:
        bank = self.blocks.bank
        return {
            "core": self.config.core_name,
            "ted": self.ted,
            "arms": bank.arms,
            "taps": bank.taps,
            "coefficient_bits": bank.bits,
            "multipliers": self.multipliers(self.config.fold),
            "acquisition_bw": round(self.ladder[0].bandwidth, 5),
            "tracking_bw": round(self.ladder[-1].bandwidth, 5),
            "loop_delay_symbols": self.blocks.delay,
        }


def design_feedback(config: Config) -> FeedbackDesign:
    link, kind = config.link, KINDS[config.ted or "gardner"]
    taps = taps_for(config.span or span_for(link.rolloff, distortion_budget(link)), link.sps)

    resolution = int(config.arms * link.sps) if config.arms else resolution_for(link)
    centre = taps / 2 - 1
    commutator = design_commutator(link.sps, resolution, centre)
    ages = (np.arange(taps)[::-1] - centre) / link.sps
    times = ages - (np.arange(commutator.arms)[:, None] + 0.5) / resolution
    bank = design_bank(
        link,
        times,
        with_slope=kind in ON_SLOPE,
        input_bits=config.input_bits,
        coefficient_bits=config.coefficient_bits,
    )
    sampler_clocks = 6 + (taps - 1).bit_length()

    clocks = _LOOP_CLOCKS + sampler_clocks + (_SLICER_CLOCKS if kind in ON_DECISIONS else 0)
    delay = ceil(clocks / (link.sps * (1 - 1.25e-6 * link.max_ppm)) + 0.5)
    detector = detector_response(kind, link)
    if config.loop_bw:
        ladder = [fixed_loop(config.loop_bw, config.damping, delay)]
    else:
        ladder = gear_ladder(link, detector, config.damping, delay)
    loop, control = quantise(link, ladder, detector.slope)
    lock = design_lock(link, delay, dwell_times(ladder))
    blocks = Blocks(
        commutator, bank, design_level(link), kind, design_slicer(link), lock, loop, delay
    )
    return FeedbackDesign(config, blocks, control, ladder, detector.slope, ceil(centre) + 2)
