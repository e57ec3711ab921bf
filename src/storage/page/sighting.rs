//! The diagnosis of a page that did not read, from the noise and the erasures that its readers saw.

use super::diagnosis::{Diagnosis, Finding, SATURATED};
use super::look::Look;
use crate::doubles::widen;
use crate::storage::ecc::Layout;
use crate::storage::seam::{Evidence, Trust};

/// Noise below this share of the limit does not explain a failure. If larger, noisy pages are diagnosed as clean, and
/// if smaller, the reverse. Test: `clean_cells_with_other_parameters_look_clean`.
const HARMLESS: f32 = 0.8;
/// Lost cells explain a failure if they exceed the parity's cells divided by this. If larger, a few lost words hide
/// another cause. If smaller, ruined pages pass for clean. Test: `lost_words_are_not_blamed_on_the_parameters`.
const FEW_LOST: usize = 3;
/// The σ up to which levels count as clear. Above it, residuals from the nearest level understate the noise, and pure
/// noise leaves more. If larger, erased cells pass for levels. If smaller, levels can pass for erased cells.
const CLEAR_LEVELS: f32 = 0.19;

/// What one reader saw. The least in the derived order is kept, so the order of the fields matters.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub(super) struct Sighting {
    /// Whether `noise` may be a gross underestimate.
    is_rough: bool,
    pub(super) noise: f32,
    /// The erased words of the data, and of the parity.
    words_erased: [usize; 2],
    wild_cells: usize,
}

impl Sighting {
    pub(super) const NONE: Self =
        Self { is_rough: true, noise: f32::MAX, words_erased: [0; 2], wild_cells: 0 };

    /// `blur` is the reader's own estimate of the noise, if it has a better one than the evidence.
    pub(super) fn of(layout: &Layout, evidence: &Evidence, blur: Option<f32>) -> Self {
        let blur = blur.filter(|blur| blur.is_finite());
        let noise = blur.unwrap_or(evidence.noise.min(1.0));
        let erased = |part| {
            evidence.words[layout.words(part)]
                .iter()
                .filter(|&&trust| trust != Trust::Sound)
                .count()
        };
        Self {
            is_rough: blur.is_none() && noise > CLEAR_LEVELS,
            noise,
            words_erased: [0, 1].map(erased),
            wild_cells: evidence.wild.count(),
        }
    }

    pub(super) fn diagnose(self, layout: &Layout, noise_limit: f32, look: &Look) -> Diagnosis {
        let Self { words_erased: [data, parity], wild_cells, .. } = self;
        let noise = if self == Self::NONE { 0.0 } else { self.noise };
        // Parity words also fit badly if the parameters are wrong, so they count only beside others.
        let lost_words = if data > 0 { data + parity } else { 0 }.max(look.level_words);
        let lost_cells = lost_words * layout.n + wild_cells;
        let finding = if look.seems_erased(layout, noise <= CLEAR_LEVELS) {
            Finding::Erased
        } else if FEW_LOST * lost_cells > layout.cells(1).len()
            && (noise < noise_limit || 2 * data > layout.parts[0].words)
        {
            Finding::Ruined
        } else if noise > SATURATED.min(HARMLESS * noise_limit) {
            Finding::Noisy
        } else {
            Finding::Clean
        };
        let words_erased = (data + parity).max(look.level_words);
        Diagnosis { finding, noise: widen(noise), noise_limit: widen(noise_limit), words_erased }
    }
}
