"""How the polyphase filter's products are spread over multipliers, samples and clocks.

A symbol needs two values, however many samples it has. So a MAC may work on one value for several
samples, while other MACs begin the next ones.
"""

from __future__ import annotations

from math import ceil
from typing import NamedTuple

from symlock.model.design.feedback.commutator import (
    CORRECTION,
    CORRECTION_SHIFT,
    HALF_TIME,
    SYMBOL_TIME,
)

# Multipliers on a rail for each symbol of the filter's span. With none ever idle it would be 2.
_ENOUGH = 2.5
# Corrections below which a period may lose its midpoint. The highest leaves room for the fastest
# CLOCK, 1/16, and half as much again for the proportional term.
_CROWDED = [CORRECTION.code(-sixty_fourths / 64) for sixty_fourths in range(16, 5, -1)]


class Schedule(NamedTuple):
    macs: int  # they take the values in rotation
    multipliers: int  # in a MAC, for each rail and response
    steps: int  # samples that a value takes
    turns: int  # clocks that a step takes

    @property
    def accumulates(self) -> bool:
        return self.steps * self.turns > 1

    @property
    def lead(self) -> int:
        """Samples from the request for a value to the last sample of its window."""
        return self.steps - 1

    @property
    def clocks(self) -> int:
        """From that sample to the value: delay line 2, product, rounding, saturation; adders."""
        accumulation = self.turns * self.accumulates + (self.turns > 1)
        return 5 + (self.multipliers - 1).bit_length() + accumulation


class Sharing(NamedTuple):
    """What the loop allows the filter. It is the same at every fold, since it decides bits."""

    taps: int
    span: int
    sps: float
    most_steps: int
    crowded: int  # a period has no midpoint if its CORRECTION is below this

    def free_samples(self, macs: int) -> int:
        """The fewest from the request for one value to that for the `macs`th after it.

        A midpoint is half a symbol ahead of its symbol, and a period without one is no shorter.
        """
        time = macs * HALF_TIME + ceil(macs / 2) * (self.crowded << CORRECTION_SHIFT)
        return max(time // round(SYMBOL_TIME / self.sps), macs)

    def schedule(self, fold: int) -> Schedule:
        """The fewest MACs that leave few enough multipliers, since each has a ROM of its own."""
        enough, options = ceil(_ENOUGH * self.span / fold), []
        for macs in range(1, enough + 1):
            multipliers = ceil(self.taps / (fold * min(self.free_samples(macs), self.most_steps)))
            steps = ceil(self.taps / (fold * multipliers))
            turns = ceil(self.taps / (steps * multipliers))
            if macs == 1 or multipliers > 1:  # a device that small is short of RAM too
                options.append(Schedule(macs, multipliers, steps, turns))
        return min(options, key=lambda each: max(each.macs * each.multipliers, enough))


def design_sharing(taps: int, span: int, sps: float, most_steps: int) -> Sharing:
    """For the unfolded filter, with as few periods short of a midpoint as its schedule allows."""
    macs, _, steps, _ = Sharing(taps, span, sps, most_steps, _CROWDED[-1]).schedule(1)
    choices = [CORRECTION.lowest] if steps == 1 else _CROWDED
    sharings = (Sharing(taps, span, sps, steps, crowded) for crowded in choices)
    return next(each for each in sharings if each.free_samples(macs) >= steps)
