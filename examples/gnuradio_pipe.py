"""The two ends of a GNU Radio pipeline around `leochan apply`; see docs/passes.md.

`send` writes one second of a tone to standard output, and `receive` prints the mean frequency of
what arrives on standard input.
"""

import sys

import numpy as np
from gnuradio import analog, blocks, gr

SAMPLE_RATE_HZ = 1e6
TONE_HZ = 10e3


def send() -> None:
    graph = gr.top_block()
    tone = analog.sig_source_c(SAMPLE_RATE_HZ, analog.GR_COS_WAVE, TONE_HZ, 1)
    one_second = blocks.head(gr.sizeof_gr_complex, int(SAMPLE_RATE_HZ))
    graph.connect(tone, one_second, blocks.file_descriptor_sink(gr.sizeof_gr_complex, sys.stdout.fileno()))
    graph.run()


def receive() -> None:
    graph, frequencies = gr.top_block(), blocks.vector_sink_f()
    source = blocks.file_descriptor_source(gr.sizeof_gr_complex, sys.stdin.fileno(), False)
    graph.connect(source, analog.quadrature_demod_cf(SAMPLE_RATE_HZ / (2 * np.pi)), frequencies)
    graph.run()
    # The output opens with the delay's silence.
    print(f"mean frequency {np.mean(frequencies.data()[5000:-100]):.1f} Hz")


if __name__ == "__main__":
    {"send": send, "receive": receive}[sys.argv[1]]()
