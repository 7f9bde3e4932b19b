"""Encodes with GNU Radio's dtv, under the system's Python: each array of IN.npz, named FRAME RATE MODULATION."""

import sys

import numpy as np
from gnuradio import blocks, dtv, gr


def encode(bits, frame, rate, modulation):
    frame = getattr(dtv, f"FECFRAME_{frame.upper()}")
    rate = getattr(dtv, "C" + rate.replace(":", "_"))
    modulation = getattr(dtv, f"MOD_{modulation.upper()}")
    graph, coded, symbols = gr.top_block(), blocks.vector_sink_b(), blocks.vector_sink_c()
    chain = [
        blocks.vector_source_b(bits.ravel().tolist()),
        dtv.dvb_bch_bb(dtv.STANDARD_DVBS2, frame, rate),
        dtv.dvb_ldpc_bb(dtv.STANDARD_DVBS2, frame, rate, dtv.MOD_OTHER),
        dtv.dvbs2_interleaver_bb(frame, rate, modulation),
        dtv.dvbs2_modulator_bc(frame, rate, modulation, dtv.INTERPOLATION_OFF),
    ]
    graph.connect(*chain, symbols)
    graph.connect(chain[3], coded)
    graph.run()
    return np.array(coded.data(), np.uint8), np.array(symbols.data(), np.complex64)


if __name__ == "__main__":
    results = {}
    for name, bits in np.load(sys.argv[1]).items():
        results[f"{name} labels"], results[f"{name} symbols"] = encode(bits, *name.split())
    np.savez(sys.argv[2], **results)
