"""Running totals over a recovery of any length."""

from __future__ import annotations

from typing import Any

import numpy as np

from symlock.sim.quality import QualityMeter
from symlock.sim.recovery import Recovery

_CHANCE = 0.002  # noise alone may raise the lock flag for a smaller share of symbols than this


class Summary:
    def __init__(self, modulation: str, real: bool) -> None:
        self.symbols = self.locked_symbols = 0
        self._first_lock: int | None = None
        self._clock_sum = 0.0
        self._quality = QualityMeter(modulation, real)

    def add(self, part: Recovery) -> None:
        locked = part.locked
        if self._first_lock is None and locked.any():
            self._first_lock = self.symbols + int(locked.argmax())
        self.symbols += len(part)
        self.locked_symbols += int(np.count_nonzero(locked))
        self._clock_sum += float(part.clock_ppm.sum(where=locked))
        self._quality.add(part.symbols[locked])

    @property
    def locked_share(self) -> float:
        return self.locked_symbols / max(self.symbols, 1)

    def facts(self, symbol_rate: float | None) -> dict[str, Any]:
        """The clock error and the SNR are those of the locked symbols."""
        first, locked = self._first_lock, self.locked_symbols
        return {
            "symbols": self.symbols,
            "locked": self.locked_share >= _CHANCE,
            "first_lock_symbol": first,
            "first_lock_s": first / symbol_rate if symbol_rate and first is not None else None,
            "locked_share": self.locked_share,
            "clock_ppm": round(self._clock_sum / locked, 1) if locked else None,
            "snr_db": self._quality.snr_db,
        }
