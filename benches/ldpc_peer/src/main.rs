//! Times one of ldpc-toolbox's decoders, without its set-up.
//!
//! `ldpc-peer CODE DECODER ITERATIONS` reads f64 soft bits from standard input, codeword after
//! codeword. It writes the seconds that decoding took as an f64, and then a byte for each decided bit.

use ldpc_toolbox::codes::{dvbs2, nr5g};
use ldpc_toolbox::decoder::factory::{DecoderFactory, DecoderImplementation};
use std::error::Error;
use std::io::{self, Read, Write};
use std::time::Instant;

fn main() -> Result<(), Box<dyn Error>> {
    let arguments = Vec::from_iter(std::env::args().skip(1));
    let [code, decoder, iterations] = &arguments[..] else {
        return Err("usage: ldpc-peer CODE DECODER ITERATIONS".into());
    };
    let checks = match code.as_str() {
        "nr_ldpc" => nr5g::BaseGraph::BG1.h(nr5g::LiftingSize::Z384),
        "dvb_s2" => dvbs2::Code::R1_2.h(),
        unknown => return Err(format!("there is no code {unknown}").into()),
    };
    let word_bits = checks.num_cols();
    let mut decoder = decoder
        .parse::<DecoderImplementation>()?
        .build_decoder(checks);
    let iterations = iterations.parse()?;

    let mut bytes = vec![];
    io::stdin().read_to_end(&mut bytes)?;
    let (values, _) = bytes.as_chunks();
    let soft_bits = Vec::from_iter(values.iter().copied().map(f64::from_ne_bytes));

    let start = Instant::now();
    let mut bits = vec![];
    for word in soft_bits.chunks(word_bits) {
        let (Ok(decoded) | Err(decoded)) = decoder.decode(word, iterations);
        bits.extend(decoded.codeword);
    }
    let seconds = start.elapsed().as_secs_f64();
    io::stdout().write_all(&[&seconds.to_ne_bytes()[..], &bits].concat())?;
    Ok(())
}
