"""The model of the Oerder-Meyr core: its blocks, in a row."""

from __future__ import annotations

from typing import cast

import numpy as np

from symlock.model.batches import Batches
from symlock.model.block_delay import BlockDelay
from symlock.model.config import Config
from symlock.model.formats import SYMBOL, Samples, Symbols
from symlock.model.front_end import FrontEnd
from symlock.model.front_end_design import QUADRUPLE
from symlock.model.lookahead_level import LookaheadLevel
from symlock.model.oerder_meyr_design import OerderMeyrDesign
from symlock.model.phase_estimator import PhaseEstimator
from symlock.model.rate_estimator import RateEstimator
from symlock.model.sampler import Sampler
from symlock.model.scheduler import Scheduler, squared
from symlock.model.square_detector import SquareDetector


class OerderMeyrModel:
    def __init__(self, config: Config) -> None:
        design = cast(OerderMeyrDesign, config.design)
        self.control = design.control
        self._rate_limit = design.rate_limit
        self._front_end = FrontEnd(design.front_end)
        self._blocks = Batches(QUADRUPLE * design.block)
        self._detector = SquareDetector(design.block)
        self._level = LookaheadLevel(design)
        self._rate_stages = [
            RateEstimator(stage, design.block, design.rate_limit) for stage in design.rate_stages
        ]
        self._wait_for_rate = BlockDelay(design.rate_lookahead)
        self._phase = PhaseEstimator(design.phase, design.block)
        self._scheduler = Scheduler(design.clock_limit, design.patience)
        self._sampler = Sampler(design)

    def process(self, samples: Samples) -> Symbols:
        trim, freeze = int(self.control.rate_trim), int(self.control.freeze)
        filtered = self._blocks.process(self._front_end.process(samples)).reshape(-1, 2)
        if not len(filtered):
            return np.zeros(0, SYMBOL)
        phasors, gains = self._level.process(*self._detector.process(filtered))

        rates, fresh = np.full(len(phasors), trim), np.zeros(len(phasors), bool)
        rates = np.clip(rates + squared(rates), -self._rate_limit, self._rate_limit)
        for stage in self._rate_stages:
            rates, fresh = stage.process(phasors, rates, fresh, freeze)

        estimates = self._phase.process(self._wait_for_rate.process(phasors), rates, freeze)
        return self._sampler.process(filtered, self._scheduler.process(estimates, trim), gains)
