//! Reed–Solomon parity: a page's Gray-coded symbols as the bytes of interleaved codewords.

mod code;
mod field;
mod gray;

use super::layout::{Layout, count_differences};
use super::scheme::{Budget, Judge, ParityScheme, Repair};
use crate::Error;
use crate::codebook::limbs::with_constant_width;
use crate::memory::{Reservation, Workspace};
use crate::storage::seam::{Attempt, Evidence, Ratios, Trust, Turn};
use code::InterleavedCode;

#[derive(Clone, Debug)]
pub(super) struct ReedSolomon {
    layout: Layout,
    code: InterleavedCode,
}

impl ReedSolomon {
    /// The workspace's parts: symbols, packed bytes and erasure flags, each for data and parity, and then the
    /// registers.
    fn sizes(&self) -> [usize; 7] {
        let [data, parity] = self.layout.parts.map(|part| part.symbols());
        let bytes = self.layout.parts.map(|part| gray::packed_len(part.symbols(), part.bits));
        [
            data,
            parity.next_multiple_of(8),
            bytes[0],
            bytes[1],
            bytes[0],
            bytes[1],
            self.code.registers_len(),
        ]
    }

    fn repair(
        &self,
        evidence: &Evidence,
        is_erased: fn(Trust) -> bool,
        judge: &mut Judge,
        work: &mut Workspace,
    ) -> Option<Repair> {
        let (layout, parts) = (&self.layout, self.layout.parts);
        let [data, parity, data_bytes, parity_bytes, data_erased, parity_erased, registers] =
            work.parts(self.sizes());
        let [data_words, parity_words] = [0, 1].map(|part| &evidence.symbols[layout.cells(part)]);
        let symbols = [data, &mut parity[..parts[1].symbols()]];
        symbols[0].copy_from_slice(data_words);
        layout.read_parity(parity_words, symbols[1]);
        gray::pack(symbols[0], parts[0].bits, data_bytes);
        gray::pack(symbols[1], parts[1].bits, parity_bytes);

        let words_erased = evidence.count_words(is_erased);
        let mut erased: [&mut [u8]; 2] = Default::default();
        if words_erased + evidence.wild.count() > 0 {
            erased = [data_erased, parity_erased];
            erased.iter_mut().for_each(|bytes| bytes.fill(0));
            let is_chosen = |word: usize| is_erased(evidence.words[word]);
            evidence.for_each_erasure(layout.n, 0..layout.cells(1).end, &is_chosen, &mut |cells| {
                let (part, run) = layout.locate(&cells);
                if !run.is_empty() {
                    erased[part][run.start * parts[part].bits / 8
                        ..(run.end * parts[part].bits).div_ceil(8)]
                        .fill(1);
                }
            });
        }

        // Gray coding is linear, so a byte's error unpacks to its symbols' errors.
        let margin = self.code.correct(
            [data_bytes, parity_bytes],
            [erased[0], erased[1]],
            registers,
            |part, index, error| {
                let (bits, mut errors) = (parts[part].bits, [0; 8]);
                errors[index % bits] = error;
                let octet = symbols[part].iter_mut().skip(index / bits * 8);
                octet
                    .zip(gray::unpack(&errors[..bits]))
                    .for_each(|(symbol, error)| *symbol ^= error);
            },
        )?;
        let cells_corrected = count_differences(data_words, symbols[0])
            + self.layout.count_parity_differences(parity_words, symbols[1]);
        judge(symbols[0]).then_some(Repair { cells_corrected, words_erased, margin })
    }
}

impl ParityScheme for ReedSolomon {
    fn new(layout: Layout) -> Result<Self, Error> {
        let [data, parity] = layout.parts.map(|part| part.symbols() * part.bits);
        Ok(Self { layout, code: InterleavedCode::new(data.div_ceil(8), parity / 8)? })
    }

    fn takes_ratios(&self) -> bool {
        false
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

    fn reserve(&self, _: Budget, reservation: &mut Reservation) {
        reservation.loan(&self.sizes());
    }

    fn write(&self, data_words: &[u8], parity_words: &mut [u8], work: &mut Workspace) {
        let ([data, parity], [_, symbols, data_bytes, bytes, .., registers]) =
            (self.layout.parts, work.parts(self.sizes()));
        gray::pack(data_words, data.bits, data_bytes);
        bytes.fill(0);
        self.code.encode(data_bytes, bytes, registers);
        let bits = parity.bits;
        with_constant_width!(bits => for (octet, bytes) in symbols.as_chunks_mut().0.iter_mut().zip(bytes.chunks_exact(bits)) {
            *octet = gray::unpack(bytes);
        });
        self.layout.write_parity(symbols, parity_words);
    }

    fn correct(
        &self,
        (evidence, _): (&Evidence, &mut dyn Ratios),
        _: Budget,
        _: Turn,
        judge: &mut Judge,
        work: &mut Workspace,
    ) -> Attempt<Repair> {
        let repair =
            self.repair(evidence, |trust| trust != Trust::Sound, judge, work).or_else(|| {
                evidence.words.contains(&Trust::Doubtful).then_some(())?;
                self.repair(evidence, |trust| trust == Trust::Erased, judge, work)
            });
        repair.into()
    }
}
