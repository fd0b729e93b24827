"""The design of the carrier stage: every length, table and threshold, derived from the link."""

from __future__ import annotations

from dataclasses import dataclass, replace
from fractions import Fraction
from math import ceil, log2, pi, sqrt

import numpy as np
from numpy.typing import NDArray

from symlock.model.design.carrier.estimator import (
    LONGEST_WINDOW,
    SHORTEST_LAG,
    TURN_IN_A_LAG,
    block_for,
    design_lock,
    design_phase,
    design_rate_stage,
    first_lag,
    plan_rates,
    precision_for,
    safe_window,
    smoothing_window,
    suited_linewidth,
)
from symlock.model.design.carrier.line import CarrierLine, design_line
from symlock.model.design.carrier.second_pass import Ballot, Refinement, design_second_pass
from symlock.model.design.cordic import CordicDesign
from symlock.model.design.link import Link
from symlock.model.design.phasors import LockDesign, PhaseDesign, Precision, RateStage, circle
from symlock.model.design.spec import Spec
from symlock.model.formats import Control, Format

MOST_LOOKAHEAD = 1536  # symbols, unless stated; with those under way they fit RAMs of 2048
# The search, if no max_offset is stated: the wider of these, in symbol rates and in turns of the
# line per symbol. A wider one yet would be slower on a weak signal.
USUAL_OFFSET, USUAL_TURNING = 0.01, 0.04
# The linewidth, if none is stated, over the noise power. It costs any link about 0.04 dB: links
# that can afford a denser constellation have better oscillators.
USUAL_LINEWIDTH = 1e-4
_MISMATCH_LOSS = 0.007  # 0.03 dB, in a matched filter that is off tune; beyond it the AFC tunes
_RATE_LOSS = 0.005  # 0.02 dB, where the rate has to bridge a window that is not centred
_LEAST_NOISE = 3e-4  # 35 dB; a cleaner link has no better oscillators
_MOST_WANDER = 0.5  # radians² of the line, from its mean under the window
_AFC_OVERSHOOT = 0.1  # symbol rates; more than the AFC may go beyond max_offset
_RECIPROCAL_BITS = 14


@dataclass(frozen=True)
class CarrierDesign:
    """The line's rate and phase are estimated once in `block` symbols. Angles are in turns."""

    inner: Spec
    linewidth: float
    reach: float  # symbol rates; the largest error that it finds, or that the AFC may leave
    polar: CordicDesign  # from a symbol to its magnitude and angle
    line: CarrierLine
    block: int
    rate_stages: tuple[RateStage, ...]
    rate_lookaheads: tuple[int, ...]  # blocks by which the phasors wait for each stage
    phase: PhaseDesign
    lock: LockDesign
    second_pass: Refinement | Ballot | None

    @property
    def follows_afc(self) -> bool:
        return bool(self.inner.max_offset)

    @property
    def forms(self) -> Precision:
        return self.phase.precision

    @property
    def reciprocal(self) -> tuple[int, Format]:
        """1 / M as a code, and its format. Exact where M is a power of 2."""
        form = Format(_RECIPROCAL_BITS + 1, _RECIPROCAL_BITS)
        return form.code(1 / self.line.order), form

    @property
    def unit(self) -> Format:
        """That of `circle`."""
        return Format(self.polar.iterations + 2, self.polar.iterations + 1)

    @property
    def circle(self) -> NDArray[np.int64]:
        """From an angle back to I and Q. Its radius undoes the CORDIC's gain."""
        return circle(self.unit.fraction, self.unit.one / self.polar.gain)

    @property
    def wait(self) -> int:
        """Blocks by which the line's estimates are late."""
        return sum(self.rate_lookaheads) + self.phase.lookahead

    @property
    def first_delay(self) -> int:
        """Symbols by which the first pass is late. It runs from one block's middle to the next."""
        return self.wait * self.block + self.block // 2

    @property
    def lookahead(self) -> int:
        """The most symbols that a symbol waits in this stage."""
        second = self.second_pass.lookahead if self.second_pass else 0
        return self.first_delay + self.block - 1 + second

    @property
    def symbol_clocks(self) -> int:
        """Clocks that the hardware takes for a symbol: fewer than the fastest symbols last."""
        shortest = self.inner.sps_range[0] * self.inner.fold / (1.001 + self.inner.max_ppm * 1e-6)
        return min(ceil(shortest) - 1, 8)  # by then, all that can be shared is

    @property
    def block_clocks(self) -> int:
        return self.block * self.symbol_clocks

    @property
    def latency(self) -> int:
        # In the zeros of a flush, a core may coast as slowly as its CLOCK can say.
        return self.inner.design.latency + ceil(
            (self.lookahead + 2) * self.inner.sps_range[1] * 1.07
        )

    @property
    def quantum(self) -> int:
        return self.inner.design.quantum

    @property
    def symbols_per_sample(self) -> Fraction:
        return self.inner.design.symbols_per_sample

    @property
    def control(self) -> Control:
        return self.inner.design.control

    @property
    def multipliers(self) -> int:
        """Of this stage alone. A complex product is four, and a way back from polar form two."""
        clocks = self.symbol_clocks
        rotators = 1 + sum(stage.rotates(self.block) for stage in self.rate_stages)
        products = sum(ceil(4 / (clocks * stage.lag)) for stage in self.rate_stages)
        return 2 * ceil(2 / clocks) + rotators * ceil(4 / self.block_clocks) + products

    def describe(self) -> dict[str, str | int | float]:
        inner = self.inner.design.describe()
        if "multipliers" in inner:
            inner["multipliers"] = int(inner["multipliers"]) + self.multipliers
        own: dict[str, str | int | float] = {
            "carrier_order": self.line.order,
            "carrier_reach": round(self.reach, 4),
            "carrier_lags": ", ".join(str(stage.lag) for stage in self.rate_stages),
            "carrier_window": 2 * self.phase.length * self.block,
            "carrier_lookahead": self.lookahead,
            "linewidth": float(f"{self.linewidth:.2g}"),
        }
        if isinstance(self.second_pass, Refinement):
            own["decision_window"] = 2 * self.second_pass.length
        return inner | own


def design_carrier(spec: Spec) -> CarrierDesign:
    if spec.lanes:
        raise ValueError("coherent takes one symbol per clock at most; leave lanes out")
    link = spec.link
    line = design_line(link)
    _check(link, line)
    linewidth = _linewidth(spec, line)
    polar = _polar_for(link)

    reach = _widest_reach(link, line)
    usual = min(max(USUAL_OFFSET, USUAL_TURNING / line.order), reach)
    wanted = usual if spec.max_offset is None else spec.max_offset
    needs_afc, reach = wanted > reach, min(wanted, reach)
    window = max(smoothing_window(line.variance, linewidth), safe_window(line))

    # What may be looked ahead goes first to the second pass, then to the window, then to the rate.
    spare = spec.lookahead or MOST_LOOKAHEAD
    block = min(block_for(first_lag(line, reach, window)), 1 << int(log2(spare / 8)))
    second_pass = design_second_pass(link, line, linewidth, polar.angle, spare // 3)
    spare = (spare - (second_pass.lookahead if second_pass else 0) - 3 * block // 2) // block
    length = max(round(window / (2 * block)), 2)
    centring = min(length - 1, spare)

    # An error of the rate weakens the line under the window, and turns it over what is bridged.
    # Even under a centred window, its wavering does as much as bridging a twenty-fourth would.
    bridged = max((length - 1 - centring) * block, window / 24)
    bridgeable = line.order * sqrt(_RATE_LOSS * link.noise) / (2 * pi * bridged)
    plan = plan_rates(line, reach, window, min(0.12 / window, bridgeable))

    fastest = line.order * (wanted + _AFC_OVERSHOOT) * needs_afc + sum(0.5 / lag for lag, _ in plan)
    forms = precision_for(line, polar, plan[-1][0], fastest)
    return CarrierDesign(
        inner=_inner(spec, needs_afc=needs_afc),
        linewidth=linewidth,
        reach=reach,
        polar=polar,
        line=line,
        block=block,
        rate_stages=tuple(
            design_rate_stage(line, lag, memory, forms, steered=needs_afc or at > 0)
            for at, (lag, memory) in enumerate(plan)
        ),
        rate_lookaheads=_waits([memory // block for _, memory in plan], spare - centring),
        phase=design_phase(line, length, centring, forms),
        lock=design_lock(line, 2 * length * block),
        second_pass=second_pass,
    )


def _waits(memories: list[int], spare: int) -> tuple[int, ...]:
    """How long the phasors wait for each rate stage, out of `spare` blocks.

    An average has changed its mind after about 3/4 of its memory. The last stage must do so just
    when the carrier does, so it is served first; the others need only stay within its range.
    """
    waits: list[int] = []
    for memory in reversed(memories):
        waits.insert(0, min(3 * memory // 4, spare - sum(waits)))
    return tuple(waits)


def _inner(spec: Spec, *, needs_afc: bool) -> Spec:
    return replace(
        spec,
        coherent=False,
        linewidth=None,
        core=spec.core_name,
        max_offset=spec.max_offset if needs_afc else None,
        lookahead=spec.lookahead if spec.core_name == "oerder-meyr" else None,
    )


def _linewidth(spec: Spec, line: CarrierLine) -> float:
    """A weak line needs a long window, which bears less phase noise than is usual."""
    window = safe_window(line)
    if spec.linewidth is None:
        usual = USUAL_LINEWIDTH * max(spec.link.noise, _LEAST_NOISE)
        return min(usual, suited_linewidth(line.variance, window))
    most = _MOST_WANDER * 20 / (2 * pi * line.order**2 * window)
    if spec.linewidth > most:
        raise ValueError(
            f"{spec.modulation} at {spec.link.esn0_db:g} dB slips at a linewidth of {most:.1e}, so "
            f"{spec.linewidth:g} is too wide; lower it, or raise esn0_db"
        )
    return spec.linewidth


def _polar_for(link: Link) -> CordicDesign:
    """Nine iterations leave an error of -47 dB. Each further one keeps it 24 dB below the noise."""
    iterations = int(np.clip(9 + ceil((link.esn0_db + 24 - 47) / 6), 9, 12))
    return CordicDesign(iterations, iterations + 3)


def _widest_reach(link: Link, line: CarrierLine) -> float:
    """Off tune by f, a matched filter loses the share (π f)² / (4 rolloff) of the signal."""
    matched = sqrt(4 * link.rolloff * _MISMATCH_LOSS) / pi
    return min(matched, TURN_IN_A_LAG / (line.order * SHORTEST_LAG))


def _check(link: Link, line: CarrierLine) -> None:
    esn0_db = link.esn0_db
    while safe_window(line) > LONGEST_WINDOW and esn0_db < 50:
        esn0_db = int(esn0_db // 1) + 1
        line = design_line(replace(link, esn0_db=esn0_db))
    if esn0_db != link.esn0_db:
        raise ValueError(
            f"without pilots, the carrier of {link.modulation} can be found from an esn0_db of "
            f"{esn0_db:g} up, not {link.esn0_db:g}; raise it, or leave coherent out"
        )
