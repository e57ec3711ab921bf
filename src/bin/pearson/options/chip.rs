//! A chip that only compares with thresholds.

use crate::records::{OutputRecord, record};
use pearson_codes::sim::{Channel, Comparator, PageSimulation, SimError};
use pearson_codes::storage::PageCodec;
use serde_json::json;

#[derive(Clone, Copy, clap::Args)]
pub(crate) struct Sensing {
    /// With --pages: read by thresholds, on a chip with so many steps of them
    #[arg(long, value_name = "STEPS", num_args = 0..=1, default_missing_value = "512", requires = "pages", conflicts_with_all = ["words", "detector", "hard", "adc_bits"])]
    thresholds: Option<usize>,
    /// With --thresholds: how many one sensing applies
    #[arg(long, value_name = "COUNT", default_value_t = 1, requires = "thresholds")]
    at_once: usize,
    /// With --thresholds: each comparison's noise, in levels [default: 0.15 of a level's deviation]
    #[arg(long, value_name = "SIGMA", requires = "thresholds", allow_hyphen_values = true)]
    read_noise: Option<f64>,
    /// With --thresholds: read each page knowing nothing of the one before
    #[arg(long, requires = "thresholds")]
    no_hint: bool,
}

impl Sensing {
    pub(crate) fn simulation(
        self,
        codec: &PageCodec,
        channel: &Channel,
    ) -> Result<PageSimulation, SimError> {
        let simulation = PageSimulation::new(codec, channel)?;
        let Some(steps) = self.thresholds else { return Ok(simulation) };
        let comparator = Comparator::suited_to(channel, codec.codebook().q(), steps)?
            .with_at_once(self.at_once)?;
        let comparator =
            self.read_noise.into_iter().try_fold(comparator, Comparator::with_read_noise)?;
        simulation.with_hints(!self.no_hint).with_comparator(comparator)
    }

    /// The fields that describe it in a table of results.
    pub(crate) fn fields(self) -> OutputRecord {
        let Some(steps) = self.thresholds else { return OutputRecord::new() };
        let hint = if self.no_hint { "none" } else { "last page" };
        let mut fields = record(json!({ "steps": steps, "at_once": self.at_once, "hint": hint }));
        fields.extend(self.read_noise.map(|noise| ("read_noise".into(), noise.into())));
        fields
    }
}
