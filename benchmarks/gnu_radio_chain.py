"""Symbols and CPU seconds of GNU Radio's matched filter and symbol sync on a cf32 file.

    /usr/bin/python3 benchmarks/gnu_radio_chain.py FILE SPS ROLLOFF [--coherent]

With --coherent, an FLL stands before them and a Costas loop for QPSK behind.
Runs under the Python that has GNU Radio, so it imports nothing of symlock.
"""

from __future__ import annotations

import json
import math
import sys
import time

import numpy as np
from gnuradio import blocks, digital, filter, gr

SPAN = 12  # symbols under the matched filter, and under the FLL's band-edge filters
LOOP_BANDWIDTH = 0.01
QPSK_ORDER = 4


def main(path: str, sps: float, rolloff: float, *, coherent: bool) -> None:
    length = round(SPAN * sps) + 1
    taps = filter.firdes.root_raised_cosine(1, sps, 1, rolloff, length)
    slope = 2 * math.sin(math.pi * rolloff / 2) / (1 - rolloff**2 / 4) / sps
    sync = digital.symbol_sync_cc(digital.TED_GARDNER, sps, LOOP_BANDWIDTH, 1, slope, 0.01, 1)
    chain = [filter.fir_filter_ccf(1, taps), sync]
    if coherent:
        fll = digital.fll_band_edge_cc(sps, rolloff, length, LOOP_BANDWIDTH)
        chain = [fll, *chain, digital.costas_loop_cc(LOOP_BANDWIDTH, QPSK_ORDER)]
    samples = np.fromfile(path, np.complex64)
    source = blocks.vector_source_c(samples / samples.std())  # in memory, as the model's are
    graph = gr.top_block()
    graph.connect(source, *chain, blocks.null_sink(samples.itemsize))

    start = time.process_time()  # of all threads
    graph.run()
    seconds = time.process_time() - start
    print(json.dumps({"symbols": sync.nitems_written(0), "seconds": seconds, "of": gr.version()}))


if __name__ == "__main__":
    main(sys.argv[1], float(sys.argv[2]), float(sys.argv[3]), coherent="--coherent" in sys.argv)
