"""The link as its user states it, and the choice of a core for it."""

from __future__ import annotations

from dataclasses import MISSING, dataclass, fields
from fractions import Fraction
from typing import Any, Protocol, Self

from symlock.model.design.link import RING_RATIOS, STAGGERED, TYPICAL_ESN0_DB, Link
from symlock.model.design.options import Option, nearest_name, option
from symlock.model.formats import (
    BURST_FORMATS,
    CARRIER,
    CARRIER_FORMATS,
    CONTROL_FORMATS,
    SYMBOL_FORMATS,
    SYMBOL_RATE,
    TUNING,
    Control,
    Format,
)

CORES = ("polyphase", "farrow", "oerder-meyr")
DETECTORS = ("gardner", "mm", "zero-crossing", "early-late", "ml", "ml-dd")
INTERPOLATORS = ("linear", "parabolic", "cubic")
SPS_LIMITS = (1.2, 4096)
CORE_SPS = (2, 8)  # what a core takes with no tuner

_LOOPS = ("polyphase", "farrow")
_INTERPOLATING = ("farrow", "oerder-meyr")
_FEED_FORWARD = ("oerder-meyr",)
_FOLDING = ("polyphase", "oerder-meyr")
_OF_MODULATIONS = {
    "bt": ("gmsk",),
    "ring_ratio": tuple(RING_RATIOS),
    "outer_ring_ratio": ("32apsk",),
}
_PREFERENCE = ("oerder-meyr", "polyphase", "farrow")


class Design(Protocol):
    """What the design of every core tells. Each adds its own widths, tables and gains."""

    @property
    def latency(self) -> int:
        """Input samples that must follow a symbol's centre to be sure that it comes out."""

    @property
    def quantum(self) -> int:
        """After any multiple of this many samples, idle hardware has caught up with the model."""

    @property
    def symbols_per_sample(self) -> Fraction:
        """1 / sps, exactly as the core has rounded it."""

    @property
    def control(self) -> Control:
        """The run-time controls as designed, which are their values after reset."""

    def describe(self) -> dict[str, str | int | float]:
        """The choices made, for summaries and datasheets."""


@dataclass(frozen=True, kw_only=True)
class Spec:
    """The options, each within its limits. The designs read this, and `Config` adds the design.

    A stage's design makes the configuration of what lies inside it with `dataclasses.replace`.
    """

    sps: float = option(
        float,
        "nominal input samples per symbol, whole or not",
        MISSING,
        limits=SPS_LIMITS,
        advice="resample the signal into that range",
    )
    rolloff: float = option(float, "roll-off of the RRC pulse", 0.35, limits=(0.03, 1))
    modulation: str = option(str, "constellation", "qpsk", choices=tuple(TYPICAL_ESN0_DB))
    esn0_db: float | None = option(
        float, "Es/N0 to design for, in dB; default: typical of the modulation", limits=(-5, 50)
    )
    max_ppm: float = option(float, "largest symbol clock error, in ppm", 200.0, limits=(0, 30_000))
    core: str | None = option(str, "core; default: the best that has the options", choices=CORES)
    ted: str | None = option(str, "timing error detector", choices=DETECTORS, cores=_LOOPS)
    loop_bw: float | None = option(
        float, "noise bandwidth BnT of a plain fixed loop", limits=(1e-4, 0.05), cores=_LOOPS
    )
    damping: float | None = option(float, "damping of the loop", limits=(0.5, 4), cores=_LOOPS)
    arms: int | None = option(
        int, "filter phases per input sample", limits=(4, 1024), cores=("polyphase",)
    )
    fold: int = option(
        int, "clocks per sample, to share multipliers", 1, limits=(1, 512), cores=_FOLDING
    )
    interpolator: str | None = option(
        str, "Farrow interpolator", choices=INTERPOLATORS, cores=_INTERPOLATING
    )
    beta: float | None = option(
        float, "β of the parabolic interpolator; default: 0.5", limits=(0, 1), cores=_INTERPOLATING
    )
    lookahead: int | None = option(
        int, "most symbols that the data may wait", limits=(32, 1024), cores=_FEED_FORWARD
    )
    estimation_length: int | None = option(
        int, "symbols summed into one phasor, L", choices=(4, 8, 16, 32, 64), cores=_FEED_FORWARD
    )
    lanes: int | None = option(
        int, "symbols per clock, on vector ports", choices=(1, 2, 4, 8), cores=_FEED_FORWARD
    )
    full_beats: bool = option(
        bool, "with lanes: pack the AXI port's symbols into full beats", False, cores=_FEED_FORWARD
    )
    span: int | None = option(int, "length of the matched filter, in symbols", limits=(2, 128))
    input_bits: int = option(int, "bits per rail of an input sample", 16, limits=(8, 16))
    coefficient_bits: int | None = option(int, "bits per filter coefficient", limits=(6, 16))
    min_sps: float | None = option(
        float, "fewest samples per symbol that a register may set", limits=SPS_LIMITS
    )
    max_sps: float | None = option(
        float, "most samples per symbol that a register may set", limits=SPS_LIMITS
    )
    tuning: float | None = option(
        float, "the signal's frequency, in cycles per sample; a register", limits=(-0.5, 0.5)
    )
    max_offset: float | None = option(
        float, "largest carrier error to find, in symbol rates", limits=(0, 1)
    )
    remove_dc: bool = option(bool, "take the converter's DC out, ahead of the mixer", False)
    neighbour_db: float | None = option(
        float, "how much stronger the next channel may be, in dB", limits=(0, 50)
    )
    coherent: bool = option(bool, "remove the carrier's phase too", False)
    linewidth: float | None = option(
        float,
        "phase noise to design for: the oscillators' linewidth, in symbol rates",
        limits=(0, 1e-2),
    )
    bt: float | None = option(float, "BT of GMSK; default: 0.3", limits=(0.2, 1))
    ring_ratio: float | None = option(
        float,
        "radius of APSK's second ring over its first; default: DVB-S2's at 3/4",
        limits=(1.5, 5),
    )
    outer_ring_ratio: float | None = option(
        float, "the same for 32APSK's third ring", limits=(2.5, 9)
    )
    burst_length: int | None = option(
        int,
        "symbols in the shortest burst; each gets its own timing and gain",
        limits=(16, 100_000),
        cores=_FEED_FORWARD,
    )
    burst_gap: int | None = option(
        int,
        "symbols in the shortest gap between bursts; default: 16",
        limits=(8, 100_000),
        cores=_FEED_FORWARD,
    )

    def __post_init__(self) -> None:
        for field in fields(self):
            value = getattr(self, field.name)
            if value is not None or field.default is not None:
                object.__setattr__(self, field.name, OPTIONS[field.name].checked(field.name, value))
        if self.beta is not None and self.interpolator != "parabolic":
            raise ValueError(
                "beta shapes the parabolic interpolator; set interpolator to parabolic"
            )
        self._check_stages()

    def _check_stages(self) -> None:
        for name, modulations in _OF_MODULATIONS.items():
            if getattr(self, name) is not None and self.modulation not in modulations:
                raise ValueError(
                    f"{name} belongs to {' or '.join(modulations)}, not {self.modulation}"
                )
        if list(ratios := self.link.ring_ratios) != sorted(set(ratios)):
            raise ValueError(f"outer_ring_ratio must exceed ring_ratio, which is {ratios[0]:g}")
        if self.linewidth is not None and not self.is_coherent:
            raise ValueError("linewidth shapes the carrier stage; ask for it with coherent")
        if self.full_beats and not self.lanes:
            raise ValueError(
                "full_beats packs the output of lanes; without them every beat is full"
            )
        if self.burst_gap and not self.burst_length:
            raise ValueError("burst_gap belongs to burst mode; ask for that with burst_length")
        low, high = self.sps_range
        if self.sps < low:
            raise ValueError(f"min_sps must be at most sps, which is {self.sps:g}, not {low:g}")
        if self.sps > high:
            raise ValueError(f"max_sps must be at least sps, which is {self.sps:g}, not {high:g}")
        if self.max_offset and self.max_offset >= low / 2:
            raise ValueError(
                f"at {low:g} samples per symbol, max_offset must be under {low / 2:g}, "
                f"not {self.max_offset:g}; sample faster"
            )

    @classmethod
    def from_options(cls, **options: Any) -> Self:
        """As the constructor, but a missing or misspelt option is a ValueError too."""
        for name in options:
            if name not in OPTIONS:
                raise ValueError(f"there is no option {name!r}{nearest_name(name, OPTIONS)}")
        if "sps" not in options:
            raise ValueError("sps, the number of samples per symbol, is required")
        return cls(**options)

    def stated(self) -> dict[str, Any]:
        """The options that differ from their defaults; `Config(**stated)` equals this one."""
        values = ((field, getattr(self, field.name)) for field in fields(self))
        return {field.name: value for field, value in values if value != field.default}

    @property
    def link(self) -> Link:
        esn0_db = TYPICAL_ESN0_DB[self.modulation] if self.esn0_db is None else self.esn0_db
        stated = zip(
            (self.ring_ratio, self.outer_ring_ratio),
            RING_RATIOS.get(self.modulation, ()),
            strict=False,
        )
        return Link(
            self.sps,
            self.rolloff,
            self.modulation,
            esn0_db,
            self.max_ppm,
            bt=self.bt or 0.3 if self.modulation == "gmsk" else None,
            ring_ratios=tuple(ratio or usual for ratio, usual in stated),
            neighbour_db=self.neighbour_db,
        )

    @property
    def sps_range(self) -> tuple[float, float]:
        return self.min_sps or self.sps, self.max_sps or self.sps

    @property
    def is_coherent(self) -> bool:
        return self.coherent or self.modulation in STAGGERED

    @property
    def symbol_formats(self) -> dict[str, Format]:
        """The fields of a symbol at the core's port."""
        carrier = {"carrier": CARRIER} if self.max_offset else {}
        edges = BURST_FORMATS if self.burst_length else {}
        return SYMBOL_FORMATS | (CARRIER_FORMATS if self.is_coherent else carrier) | edges

    @property
    def control_formats(self) -> dict[str, Format]:
        """The fields of the core's `control` port."""
        tuning = {} if self.tuning is None else {"tuning": TUNING}
        rate = {"symbol_rate": SYMBOL_RATE} if self.min_sps or self.max_sps else {}
        return CONTROL_FORMATS | tuning | rate

    @property
    def core_needs(self) -> dict[str, tuple[str, ...]]:
        """Whatever is stated that only some cores have, with those cores."""
        wanted = {name: OPTIONS[name].cores for name in self.stated() if OPTIONS[name].cores}
        if self.is_coherent:
            wanted.pop("lookahead", None)  # the carrier stage looks ahead behind any core
        if self.modulation in STAGGERED:
            wanted[self.modulation] = _FEED_FORWARD
        return wanted

    @property
    def core_name(self) -> str:
        """The core asked for, or else the quickest to lock that has every option stated."""
        wanted = self.core_needs
        # A design that is folded is meant to be small, and the polyphase core is the smaller.
        for core in (self.core,) if self.core else wanted.get("fold", _PREFERENCE):
            if all(core in cores for cores in wanted.values()):
                return core
        clash = [name for name, cores in wanted.items() if self.core not in cores]
        owners = "; ".join(f"{name} needs core {' or '.join(wanted[name])}" for name in clash)
        subject = f"the {self.core} core lacks an option" if self.core else "no core has them all"
        raise ValueError(f"{subject}: {owners}")

    @property
    def samples_per_beat(self) -> int:
        """Samples in one transfer of the core's input stream."""
        return round(self.lanes * self.sps) if self.lanes else 1

    @property
    def port_symbols(self) -> int:
        """The most symbols in one transfer of the AXI port. A fast clock adds one to `lanes`."""
        lanes = self.lanes or 0
        return 2 * lanes if self.full_beats else lanes + 1

    @property
    def design(self) -> Design:
        raise NotImplementedError

    def flush_samples(self, consumed: int) -> int:
        """Zeros to send after `consumed` samples so that all of their symbols come out."""
        return self.design.latency + -(consumed + self.design.latency) % self.design.quantum


OPTIONS: dict[str, Option] = {field.name: field.metadata["option"] for field in fields(Spec)}
