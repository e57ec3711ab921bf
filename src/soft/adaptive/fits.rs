//! The three fits, in turns with the levels.

use super::columns::Columns;
use super::density::{CleanedDensity, learn_levels};
use super::found::ChannelMemory;
use super::neighbours::{self, Equaliser};
use super::series::{centre, mean, variance};
use super::symptoms::{LEAST_NATS, Symptoms};
use super::wander::Wander;
use crate::soft::drift::Learner;

/// The number of turns between the levels and the fits. Small pages gain a little by more, and each costs a pass.
const ROUNDS: usize = 4;
/// A track is kept if it leaves less than this share of the noise's variance. Its own decisions flatter it, so a share
/// nearer to 1 keeps needless tracks; a lower one leaves slight wander in.
const WORTH_TRACKING: f32 = 0.9;
/// The least effect, in levels, that is reported. Less reports chance fits as memory, and more hides real memory. See
/// `memory::pages_read_through_memory_in_full`.
const NEGLIGIBLE: f32 = 0.04;

/// A value for each cell, in about levels.
pub(super) struct Buffers<'a> {
    /// The samples, with NaN for those that are unknown. The fits take neighbours and columns out of them.
    pub(super) output: &'a mut [f32],
    /// `output` with the wander taken out too.
    pub(super) cleaned: &'a mut [f32],
    pub(super) errors: &'a mut [f32],
}

pub(super) struct Fits<'a> {
    buffers: Buffers<'a>,
    /// What the equaliser filters: the samples less their mean, and 0 for those that are unknown.
    input: &'a [f32],
    equaliser: Option<Equaliser<'a>>,
    columns: Option<Columns>,
    wander: Option<Wander>,
}

impl<'a> Fits<'a> {
    /// Starts the fits that the samples call for, if there are any.
    pub(super) fn start(
        learner: &mut Learner,
        buffers: Buffers<'a>,
        input: &'a mut [f32],
        has_own_drift: bool,
    ) -> Option<Self> {
        let Buffers { output, cleaned, errors } = buffers;
        let mut symptoms = Symptoms::new(&learner.codes.data, [cleaned, errors]);
        let has_neighbours = symptoms.has_neighbours(output);
        // Gross columns go first, or the equaliser would notch them out. Neighbours can mimic slighter ones.
        let least_nats = if has_neighbours { 4.0 * LEAST_NATS } else { LEAST_NATS };
        let found = symptoms.columns(output).filter(|&(_, nats)| nats > least_nats);
        let mut columns = found.map(|(totals, _)| Columns::start(&totals, output));
        input.copy_from_slice(output);
        centre(input, input.len());
        let equaliser = (has_neighbours && symptoms.has_neighbours(output))
            .then(|| Equaliser::start(input, output, symptoms.scratch[0]));
        if has_neighbours && columns.is_none() {
            columns = symptoms.columns(output).map(|(totals, _)| Columns::start(&totals, output));
        }
        let has_wander = !has_own_drift && symptoms.has_wander(output);
        let wander = has_wander.then(|| Wander::start(learner, output, cleaned)).flatten();
        let is_any = equaliser.is_some() || columns.is_some() || wander.is_some();
        let mut fits = Self {
            buffers: Buffers { output, cleaned, errors },
            input,
            equaliser,
            columns,
            wander,
        };
        is_any.then(|| fits.clean())?;
        if fits.wander.is_some() && !fits.is_tracking_better(learner) {
            fits.wander = None;
            fits.clean();
        }
        // No one table serves words with their own drift, so the blind fits must do.
        if !has_own_drift {
            (0..ROUNDS).try_for_each(|_| fits.refine(learner).map(|()| fits.clean()))?;
            fits.predict_noise(learner);
        }
        Some(fits)
    }

    fn clean(&mut self) {
        let Buffers { output, cleaned, errors, .. } = &mut self.buffers;
        match &mut self.wander {
            Some(wander) => wander.smooth(output, cleaned, errors),
            None => cleaned.copy_from_slice(output),
        }
    }

    /// Leaves the cleaned samples moved towards their levels, for the smoother to go by.
    fn refine(&mut self, learner: &mut Learner) -> Option<()> {
        let Buffers { output, cleaned, errors, .. } = &mut self.buffers;
        let (leans, n) = (learner.codes.data.leans(), learner.codes.data.book.n());
        let scale = self.wander.as_ref().map_or(1.0, |wander| wander.scale);
        let levels_per_unit = scale * learn_levels(learner, cleaned)?;
        let density = CleanedDensity::of(learner, levels_per_unit);
        density.write_errors(errors);
        cleaned.iter_mut().zip(&**errors).for_each(|(cleaned, error)| *cleaned -= scale * error);
        self.columns.iter_mut().for_each(|columns| columns.refine(&density, (leans, n), output));
        self.equaliser.iter().for_each(|equaliser| equaliser.refine(errors, output));
        Some(())
    }

    fn is_tracking_better(&mut self, learner: &mut Learner) -> bool {
        let Buffers { output, cleaned, errors } = &mut self.buffers;
        let [without, with] = [output, cleaned].map(|samples| {
            write_errors(learner, samples, errors)
                .map_or(f32::MAX, |scale| scale * scale * variance(errors))
        });
        with < WORTH_TRACKING * without
    }

    fn predict_noise(&mut self, learner: &mut Learner) {
        let Buffers { cleaned, errors, .. } = &mut self.buffers;
        if self.equaliser.is_some() && write_errors(learner, cleaned, errors).is_some() {
            neighbours::predict_noise(errors, cleaned);
        }
    }

    /// Leaves the cleaned samples on the input's scale and with the mean 0, and says what was taken out of them.
    pub(super) fn finish(self, radius: f32) -> ChannelMemory {
        let Buffers { cleaned, errors, .. } = self.buffers;
        let [own, shares @ ..] = neighbours::responses(self.input, cleaned, errors);
        let mean = mean(cleaned);
        cleaned.iter_mut().for_each(|value| *value = (*value - mean) * own);

        let mut memory = ChannelMemory::default();
        let heeded = |size: f32, levels_per_unit: f32| {
            if (size * levels_per_unit).abs() > NEGLIGIBLE { size } else { 0.0 }
        };
        if self.equaliser.is_some() {
            [memory.before, memory.after, memory.further] =
                shares.map(|share| heeded(share / own, radius));
        }
        if let Some(columns) = self.columns.filter(|columns| columns.deviation() > NEGLIGIBLE) {
            (memory.columns, memory.column_offsets) = (columns.period as u32, columns.deviation());
        }
        if let Some(Wander { sizes: [offset, gain], .. }) = self.wander {
            // The equaliser has divided the offset by about the sum of the shares.
            memory.offset_wander = heeded(offset, 1.0) * (1.0 + memory.before + memory.after).abs();
            memory.gain_wander = heeded(gain, radius);
        }
        memory
    }
}

/// Learns the levels and writes each sample's error. Returns the number of levels in a unit of the samples.
fn write_errors(learner: &mut Learner, samples: &[f32], errors: &mut [f32]) -> Option<f32> {
    learn_levels(learner, samples)
        .inspect(|&scale| CleanedDensity::of(learner, scale).write_errors(errors))
}
