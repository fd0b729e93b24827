"""The design of burst mode: the Oerder-Meyr core, with windows that end where a burst does."""

from __future__ import annotations

from dataclasses import dataclass
from math import ceil, floor

from symlock.model.design.burst_mode.carrier import BurstCarrierDesign, design_burst_carrier
from symlock.model.design.burst_mode.edges import BLOCK, RATIO, EdgeDesign, design_edges
from symlock.model.design.burst_mode.estimator import EstimatorDesign, design_estimator
from symlock.model.design.burst_mode.marker import MarkerDesign, design_marker
from symlock.model.design.link import STAGGERED
from symlock.model.design.oerder_meyr.core import FeedForwardDesign, design_sampling
from symlock.model.design.spec import Spec
from symlock.model.formats import FILTERED

_USUAL_GAP = 16


@dataclass(frozen=True)
class BurstModeDesign(FeedForwardDesign):
    edges: EdgeDesign
    estimator: EstimatorDesign
    marker: MarkerDesign
    carrier: BurstCarrierDesign | None

    block = BLOCK
    patience = 512 // BLOCK  # blocks for which a clock may seem out of range
    quantum = 1

    @property
    def wait(self) -> int:
        """Plans that are for the time before the first sample: the edges', and the scheduler's."""
        return self.edges.delay + 1

    @property
    def symbol_wait(self) -> int:
        """Symbols that must follow one that the sampler has taken, before it comes out."""
        return self.marker.delay + (self.carrier.delay if self.carrier else 0)

    @property
    def lookahead(self) -> int:
        """The most symbols that the data waits. On noise, the timing may drop one in eight."""
        blocks = self.wait + self.estimator.gain_reach + 1
        return blocks * BLOCK + ceil((self.symbol_wait + 1) * 8 / 7)

    @property
    def beat_clocks(self) -> int:
        """The fewest clocks between two symbols of the detector."""
        return floor(self.sps)

    @property
    def multipliers(self) -> int:
        """Of 18 by 18 bits. The scheduler and the amplifier have two each, and a derotator four."""
        squares = ceil(8 / self.beat_clocks)
        sampler = 2 + self.interpolator.multipliers + 2
        return self.front_end.multipliers() + squares + sampler + 4 * bool(self.carrier)

    def describe(self) -> dict[str, str | int | float]:
        carrier = {"carrier_window": 2 * self.carrier.phase_reach + 1} if self.carrier else {}
        return super().describe() | {
            "edge_window": self.edges.length * BLOCK,
            "edge_ratio": self.edges.ratio / RATIO.one,
            "window": (2 * self.estimator.timing_reach + 1) * BLOCK,
            "gain_window": (2 * self.estimator.gain_reach + 1) * BLOCK,
            **carrier,
            "lookahead": self.lookahead,
            "multipliers": self.multipliers,
        }


def check_burst_mode(spec: Spec) -> None:
    """Refuses what burst mode cannot do, whether or not a tuner stands ahead of it."""
    for name in ("lanes", "fold", "lookahead", "estimation_length"):
        if name in spec.stated():
            raise ValueError(f"burst mode has no {name}; leave out either that or burst_length")
    if spec.modulation in STAGGERED:
        raise ValueError(f"burst mode cannot receive {spec.modulation}; leave burst_length out")
    if spec.max_offset and not spec.coherent:
        raise ValueError("in burst mode, max_offset is each burst's own, and needs coherent")


def design_burst_mode(spec: Spec) -> BurstModeDesign:
    link, length = spec.link, spec.burst_length
    assert length
    front_end, interpolator = design_sampling(spec, FILTERED.bits)
    carrier = None
    if spec.coherent:
        carrier = design_burst_carrier(link, length, spec.max_offset, spec.linewidth)
    return BurstModeDesign(
        sps=link.sps,
        edges=design_edges(link, length, spec.burst_gap or _USUAL_GAP),
        estimator=design_estimator(link, length),
        front_end=front_end,
        interpolator=interpolator,
        marker=design_marker(link, length),
        carrier=carrier,
    )
