use core::ops::AddAssign;

/// The normal deviate that leaves 2.5% in each tail.
const Z: f64 = 1.959_963_984_540_054;

/// An error rate and its 95% interval.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Rate {
    /// Errors over trials; 0 if there were no trials.
    pub estimate: f64,
    /// The interval's lower end.
    pub low: f64,
    /// The interval's upper end. With no errors, it is the bound that the trials support.
    pub high: f64,
}

impl Rate {
    /// Wilson's score interval.
    fn wilson(estimate: f64, trials: f64) -> Self {
        if trials == 0.0 {
            return Self { estimate: 0.0, low: 0.0, high: 1.0 };
        }
        let centre = estimate + Z * Z / (2.0 * trials);
        let spread =
            Z * (estimate * (1.0 - estimate) / trials + (Z / (2.0 * trials)).powi(2)).sqrt();
        let scale = 1.0 + Z * Z / trials;
        // The product of the two ends gives the lower one without cancellation.
        Self {
            estimate,
            low: estimate * estimate / (centre + spread),
            high: ((centre + spread) / scale).min(1.0),
        }
    }

    fn independent(errors: u64, trials: u64) -> Self {
        Self::wilson(errors as f64 / trials as f64, trials as f64)
    }

    /// Wilson's interval for errors that cluster within words. The effective number of trials is the one that gives the
    /// variance seen between words, kept between the number of words and that of trials.
    fn clustered(errors: u64, squares: u64, trials: u64, words: u64) -> Self {
        let (errors, trials, words) = (errors as f64, trials as f64, words as f64);
        let estimate = errors / trials;
        let variance = (squares as f64 - errors * errors / words) / (trials * trials);
        let effective = if variance > 0.0 { estimate * (1.0 - estimate) / variance } else { words };
        Self::wilson(estimate, effective.min(trials).max(words))
    }
}

/// What one detector got wrong in a [`WordSimulation`](super::WordSimulation). Counts from runs with
/// different seeds add.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct WordCounts {
    /// Words sent.
    pub words: u64,
    /// Words with at least one wrong symbol.
    pub word_errors: u64,
    /// Symbols sent.
    pub symbols: u64,
    /// Wrong symbols.
    pub symbol_errors: u64,
    /// The sum over the words of the squared number of wrong symbols, for the interval.
    pub symbol_error_squares: u64,
    /// User bits sent.
    pub bits: u64,
    /// Wrong user bits. A word outside the code counts for half its bits.
    pub bit_errors: u64,
    /// The sum over the words of the squared number of wrong bits, for the interval.
    pub bit_error_squares: u64,
}

impl WordCounts {
    /// The word error rate.
    #[must_use]
    pub fn word_error_rate(&self) -> Rate {
        Rate::independent(self.word_errors, self.words)
    }

    /// The symbol error rate. Its interval allows for errors that cluster within words.
    #[must_use]
    pub fn symbol_error_rate(&self) -> Rate {
        Rate::clustered(self.symbol_errors, self.symbol_error_squares, self.symbols, self.words)
    }

    /// The user-bit error rate. Its interval allows for errors that cluster within words.
    #[must_use]
    pub fn bit_error_rate(&self) -> Rate {
        Rate::clustered(self.bit_errors, self.bit_error_squares, self.bits, self.words)
    }
}

/// The fate of the pages in a [`PageSimulation`](super::PageSimulation). Counts from runs with
/// different seeds add.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct PageCounts {
    /// Pages written.
    pub pages: u64,
    /// Pages whose read gave an error.
    pub pages_lost: u64,
    /// Pages whose read succeeded with other bytes than were written. They are not among the lost.
    pub wrong_accepted: u64,
    /// Cells corrected in the pages that were read.
    pub cells_corrected: u64,
    /// Thresholds applied to all pages, if they were [read so](super::PageSimulation::with_comparator).
    pub thresholds: u64,
    /// The sensings that applied those thresholds.
    pub sensings: u64,
    /// The most thresholds that one page took. Of two runs, the greater counts.
    pub most_thresholds: u64,
}

impl PageCounts {
    /// The share of pages lost.
    #[must_use]
    pub fn loss_rate(&self) -> Rate {
        Rate::independent(self.pages_lost, self.pages)
    }

    /// The mean number of thresholds for a page.
    #[must_use]
    pub fn mean_thresholds(&self) -> f64 {
        self.thresholds as f64 / self.pages.max(1) as f64
    }
}

macro_rules! add_fields {
    ($counts:ty: $($field:ident)* $(; $greatest:ident)?) => {
        impl AddAssign for $counts {
            fn add_assign(&mut self, other: Self) {
                $(self.$field = self.$field.saturating_add(other.$field);)*
                $(self.$greatest = self.$greatest.max(other.$greatest);)?
            }
        }
    };
}
add_fields!(WordCounts: words word_errors symbols symbol_errors symbol_error_squares bits bit_errors bit_error_squares);
add_fields!(PageCounts: pages pages_lost wrong_accepted cells_corrected thresholds sensings; most_thresholds);
