"""Measure whether the lock flag tells the truth, in each core.

    python benchmarks/lock_flag.py [scorecard | field | radio | nothing | CASE ...] [--seed 0]

On a signal, the flag must be up on 95 % of the symbols that have been good for 1000. They are good
from the lock time of score.py on, or in FSK audio from the last wrong bit on. With no signal, it
must be up on under 2 %. Exits 1 if a case misses. bursts.py measures the flag in burst mode.
"""

from __future__ import annotations

import sys
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import field
import field_links
import links
import numpy as np
import score
from verdicts import chosen, make_parser, report

from symlock.model.design.link import STAGGERED
from symlock.model.design.spec import CORES
from symlock.sim import Recovery, recover

GOOD_FOR = 1_000  # symbols
MOST_FALSE = 0.02
FSK_LINK = {"sps": 5, "modulation": "bpsk", "esn0_db": 10}


class Reception(NamedTuple):
    samples: np.ndarray
    options: dict[str, Any]
    judged: Callable[[Recovery], np.ndarray]  # the flags that count


Case = Callable[[int, int], Iterator[Reception]]  # of the number of trials, and the seed


def tone_in_noise(symbols: int, frequency: float, over_noise_db: float, seed: int) -> np.ndarray:
    """At 2 samples per symbol. The noise is that within one symbol rate."""
    noise = np.random.default_rng(seed).standard_normal(4 * symbols).view(complex)
    tone = 10 ** (over_noise_db / 20) * np.exp(1j * np.pi * frequency * np.arange(2 * symbols))
    return 0.15 * (tone + noise) / np.std(tone + noise)


def fsk_audio(count: int, zeros: float, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """Discriminator audio of GFSK, and its bits. The share `zeros` of its ten-byte runs is zero."""
    sps, bt, esn0_db, deviation = 5, 0.5, 18, 0.2
    rng = np.random.default_rng(seed)
    runs = rng.integers(0, 2, (count // 80, 80))
    runs[rng.random(len(runs)) < zeros] = 0
    bits = 2 * runs.ravel() - 1
    gaussian = np.exp(-2 * (np.pi * bt * np.arange(-3 * sps, 3 * sps + 1) / sps) ** 2 / np.log(2))
    audio = np.convolve(np.repeat(bits, sps), gaussian / gaussian.sum(), "same")
    noise = rng.standard_normal(len(audio)) * np.sqrt(sps / 2 * 10 ** (-esn0_db / 10))
    return deviation * (audio + noise), bits


def scored(link: Any, trials: int, seed: int) -> Iterator[Reception]:
    maker, scorer = (links, score) if isinstance(link, links.Link) else (field_links, field)

    def judged(trial: links.Trial, result: Recovery) -> np.ndarray:
        lock = scorer.score_trial(link, trial, result.symbols).lock
        return result.locked[-link.symbols :][lock + GOOD_FOR : -score.TAIL]

    for index in range(trials):
        trial = maker.make_trial(link, index, trials, seed)
        yield Reception(trial.samples, link.spec, partial(judged, trial))


def fsk(zeros: float, trials: int, seed: int) -> Iterator[Reception]:
    def judged(bits: np.ndarray, result: Recovery) -> np.ndarray:
        count = min(len(bits), len(result))
        wrong = np.flatnonzero(np.sign(result.symbols.real[-count:]) != bits[-count:])
        return result.locked[-count:][wrong.max(initial=-1) + 1 + GOOD_FOR : -score.TAIL]

    for index in range(trials):
        samples, bits = fsk_audio(20_000, zeros, seed * trials + index)
        yield Reception(samples, FSK_LINK, partial(judged, bits))


def no_signal(rolloff: float, tone_db: float, trials: int, seed: int) -> Iterator[Reception]:
    """Tones lie from the middle of the band's edge to near its end."""
    for index, frequency in enumerate(0.5 + rolloff * np.linspace(0, 3 / 7, trials)):
        samples = tone_in_noise(100_000, frequency, tone_db, seed * trials + index)
        yield Reception(samples, {"sps": 2, "rolloff": rolloff}, lambda result: result.locked)


GROUPS: dict[str, dict[str, Case]] = {
    "scorecard": {link.name: partial(scored, link) for link in links.LINKS},
    "field": {
        f"f-{link.name}": partial(scored, link) for link in field_links.TUNER + field_links.CARRIER
    },
    "radio": {f"fsk-zeros-{zeros:.0%}": partial(fsk, zeros) for zeros in (0, 0.3, 0.7)},
    "nothing": {
        f"{name}-{rolloff}": partial(no_signal, rolloff, tone_db)
        for name, tone_db in (("noise", -np.inf), ("tone-3dB", 3), ("tone-10dB", 10))
        for rolloff in (0.05, 0.35)
    },
}
CASES = {name: case for group in GROUPS.values() for name, case in group.items()}


def shares(case: Case, trials: int, seed: int) -> dict[str, float]:
    """Of the symbols that count, the share that is flagged in each core that has any."""
    flags: dict[str, list[bool]] = {core: [] for core in CORES}
    for samples, options, judged in case(trials, seed):
        for core in ["oerder-meyr"] if options.get("modulation") in STAGGERED else CORES:
            flags[core] += judged(recover(samples, core=core, **options)).tolist()
    return {core: float(np.mean(counted)) for core, counted in flags.items() if counted}


def main() -> int:
    parser = make_parser(__doc__)
    parser.add_argument("names", nargs="*", metavar="CASE", help="default: all")
    parser.add_argument("--trials", type=int, choices=range(1, 1001), default=8, metavar="N")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    names = [name for word in args.names for name in GROUPS.get(word, [word])]
    warnings.simplefilter("ignore", RuntimeWarning)  # of no lock, which the table shows

    def judge(case: Case) -> tuple[str, bool]:
        found = shares(case, args.trials, args.seed)
        figures = "".join(
            f"{found[core]:12.2%}" if core in found else f"{'-':>12}" for core in CORES
        )
        if case in GROUPS["nothing"].values():
            return figures, max(found.values()) < MOST_FALSE
        return figures, min(found.values(), default=0) >= field.LEAST_FLAGGED

    print(f"{'flag up':18}" + "".join(f"{core:>12}" for core in CORES))
    return report(chosen(parser, CASES, names), judge)


if __name__ == "__main__":
    sys.exit(main())
