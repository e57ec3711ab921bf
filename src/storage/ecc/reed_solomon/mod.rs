//! Reed–Solomon parity: a page's Gray-coded symbols as the bytes of interleaved codewords.

mod code;
mod field;
mod gray;

use super::layout::{Layout, count_differences};
use super::scheme::{Budget, Ecc, Judge, ParityScheme, Repair};
use crate::codebook::limbs::with_constant_width;
use crate::scratch::Scratch;
use crate::storage::seam::{Attempt, Evidence, Ratios, Trust, Turn};
use alloc::vec::Vec;
use code::Code;

#[derive(Clone, Debug)]
pub(super) struct ReedSolomon {
    layout: Layout,
    code: Code,
    work: Scratch<Work>,
}

/// What is in pairs is for the data words, and for the parity words.
#[derive(Default)]
struct Work {
    symbols: [Vec<u8>; 2],
    bytes: [Vec<u8>; 2],
    erased: [Vec<bool>; 2],
}

impl ReedSolomon {
    pub(super) fn new(layout: Layout) -> Self {
        let [data, parity] = layout.parts.map(|part| part.symbols() * part.bits);
        Self { layout, code: Code::new(data.div_ceil(8), parity / 8), work: Scratch::default() }
    }

    fn repair(
        &mut self,
        evidence: &Evidence,
        is_erased: fn(Trust) -> bool,
        judge: &mut Judge,
    ) -> Option<Repair> {
        let (parts, Work { symbols, bytes, erased }) = (self.layout.parts, &mut *self.work);
        let [data_words, parity_words] =
            [0, 1].map(|part| &evidence.symbols[self.layout.cells(part)]);
        let words_erased = evidence.count_words(is_erased);
        let any_erased = words_erased + evidence.wild.len() > 0;
        symbols[0].clear();
        symbols[0].extend_from_slice(data_words);
        symbols[1].resize(parts[1].symbols(), 0);
        self.layout.read_parity(parity_words, &mut symbols[1]);
        for part in 0..2 {
            gray::pack(&symbols[part], parts[part].bits, &mut bytes[part]);
            erased[part].clear();
            erased[part].resize(if any_erased { bytes[part].len() } else { 0 }, false);
        }
        for (part, run) in evidence
            .erasures(self.layout.n, is_erased)
            .map(|cells| self.layout.locate(&cells))
            .filter(|(_, run)| !run.is_empty())
        {
            erased[part]
                [run.start * parts[part].bits / 8..(run.end * parts[part].bits).div_ceil(8)]
                .fill(true);
        }

        // Gray coding is linear, so a byte's error unpacks to its symbols' errors.
        let margin = self.code.correct(
            [&bytes[0], &bytes[1]],
            [&erased[0], &erased[1]],
            |part, index, error| {
                let (bits, mut errors) = (parts[part].bits, [0; 8]);
                errors[index % bits] = error;
                let octet = symbols[part].iter_mut().skip(index / bits * 8);
                octet
                    .zip(gray::unpack(&errors[..bits]))
                    .for_each(|(symbol, error)| *symbol ^= error);
            },
        )?;
        let cells_corrected = count_differences(data_words, &symbols[0])
            + self.layout.count_parity_differences(parity_words, &symbols[1]);
        judge(&symbols[0]).then_some(Repair { cells_corrected, words_erased, margin })
    }
}

impl ParityScheme for ReedSolomon {
    fn ecc(&self) -> Ecc {
        Ecc::ReedSolomon
    }

    fn corrects_errors(&self) -> bool {
        self.code.corrects_errors()
    }

    fn noise_limit(&self) -> f32 {
        // A cell that is one level off has one wrong bit.
        let (top, cells) = (self.layout.top as f32, self.layout.cells(1).end as f32);
        let chance = self.code.errors_stood() / cells * (top + 1.0) / top;
        // Near σ = 0.18, noise exceeds half a level with a chance of about 0.26·e^(−1/8σ²).
        1.0 / libm::sqrtf(8.0 * libm::logf((0.26 / chance).max(2.0)))
    }

    fn write(&mut self, data_words: &[u8], parity_words: &mut [u8]) {
        let ([data, parity], Work { symbols: [_, symbols], bytes: [data_bytes, bytes], .. }) =
            (self.layout.parts, &mut *self.work);
        gray::pack(data_words, data.bits, data_bytes);
        bytes.clear();
        bytes.resize(parity.bits * parity.symbols().div_ceil(8), 0);
        self.code.encode(data_bytes, bytes);
        symbols.resize(parity.symbols().next_multiple_of(8), 0);
        let bits = parity.bits;
        with_constant_width!(bits => for (octet, bytes) in symbols.as_chunks_mut().0.iter_mut().zip(bytes.chunks_exact(bits)) {
            *octet = gray::unpack(bytes);
        });
        self.layout.write_parity(symbols, parity_words);
    }

    fn correct(
        &mut self,
        evidence: &Evidence,
        _: &mut dyn Ratios,
        _: Budget,
        _: Turn,
        judge: &mut Judge,
    ) -> Attempt<Repair> {
        let repair = self.repair(evidence, |trust| trust != Trust::Sound, judge).or_else(|| {
            evidence.words.contains(&Trust::Doubtful).then_some(())?;
            self.repair(evidence, |trust| trust == Trust::Erased, judge)
        });
        repair.into()
    }
}
