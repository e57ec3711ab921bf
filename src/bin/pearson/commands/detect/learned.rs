//! Words by levels that are learned from blocks of them.

use super::found::{Detected, Wanted};
use crate::words::{MARKS, write_word};
use pearson_codes::{LearnedWord, SoftDetector};
use serde_json::json;

/// Learns from `block` words at a time. Fewer at the end join the block before them.
pub(super) fn detect(
    detector: &mut SoftDetector,
    block: usize,
    first_word: u64,
    samples: &[f64],
    wanted: Wanted,
) -> Detected {
    let (n, mut found, mut rest) = (detector.codebook().n(), Detected::default(), samples);
    while !rest.is_empty() {
        let (samples, later) =
            rest.split_at(if rest.len() < 2 * block * n { rest.len() } else { block * n });
        let reading = detector.read(samples).expect("the samples are whole words");
        let words = reading.words.iter().zip(reading.symbols.chunks(n).zip(samples.chunks(n)));
        for (&LearnedWord { gain, offset, erased, .. }, (word, samples)) in words {
            found.words += 1;
            if gain == 0.0 {
                let mark = MARKS[usize::from(samples.iter().any(|sample| !sample.is_finite()))];
                found.mark(first_word + found.words - 1, mark, wanted.json);
                continue;
            }
            found.erased += u64::from(erased);
            if wanted.json {
                let record =
                    json!({ "word": word, "gain": gain, "offset": offset, "erased": erased });
                found.text.extend(record.to_string().into_bytes());
            } else {
                write_word(word, &mut found.text);
            }
            found.text.push(b'\n');
            if wanted.plot {
                let finite = samples.iter().filter(|sample| sample.is_finite());
                found
                    .plotted
                    .samples
                    .extend(finite.map(|&sample| [sample, (sample - offset) / gain]));
            }
        }
        found.memory = found.memory.or(Some(reading.memory).filter(|memory| !memory.is_none()));
        if wanted.llrs {
            found.llrs.extend(reading.bit_llrs.iter().map(|&llr| f64::from(llr)));
        }
        if wanted.plot {
            found.plotted.levels.push(reading.levels);
        }
        rest = later;
    }
    found
}
