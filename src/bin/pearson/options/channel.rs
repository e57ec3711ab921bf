//! The channel: which cells, and what happens to their samples.

use super::by_name;
use crate::failure::Failure;
use crate::lists;
use crate::records::{OutputRecord, record};
use pearson_codes::sim::{Channel, Stage, StuckAt};
use serde_json::json;
use std::ops::RangeInclusive;

#[derive(clap::Args)]
pub(crate) struct Distortion {
    /// The gain, or a range from which each word draws its own
    #[arg(long, value_name = "A[..B]", default_value = "1", allow_hyphen_values = true, value_parser = lists::interval)]
    pub(crate) gain: RangeInclusive<f64>,
    /// The offset, or a range from which each word draws its own
    #[arg(long, value_name = "A[..B]", default_value = "0", allow_hyphen_values = true, value_parser = lists::interval)]
    pub(crate) offset: RangeInclusive<f64>,
    /// Clip the samples, after gain and offset; either end may be left out
    #[arg(long, value_name = "LOW..HIGH", allow_hyphen_values = true, value_parser = lists::open_interval)]
    pub(crate) clip: Option<RangeInclusive<f64>>,
    /// Read the samples with an ADC of so many bits, which spans the range of --clip
    #[arg(long, value_name = "BITS", requires = "clip")]
    pub(crate) adc_bits: Option<u32>,
    /// Read only the nearest level, as a whole number
    #[arg(long, conflicts_with = "clip")]
    pub(crate) hard: bool,
    /// The share of cells that are stuck, such as 0.01 or 1%
    #[arg(long, value_name = "SHARE", value_parser = lists::share)]
    pub(crate) stuck: Option<f64>,
    /// The level of a stuck cell; `ends` is the lowest or the highest
    #[arg(long, value_name = "WHERE", default_value = "ends", requires = "stuck", value_parser = by_name(StuckAt::ALL, StuckAt::name))]
    stuck_at: StuckAt,
    #[arg(long = "stage", value_name = "NAME:NUMBERS", help = stage_help())]
    stages: Vec<Stage>,
}

fn stage_help() -> String {
    let kinds = Stage::kinds().map(|[form, help]| format!("\n{form}: {help}"));
    "What happens to the cells before the noise; repeat it for several, in order".to_owned()
        + &String::from_iter(kinds)
}

impl Distortion {
    pub(crate) fn apply(&self, channel: Channel) -> Result<Channel, Failure> {
        let channel = (self.stages.iter().cloned())
            .try_fold(channel, Channel::then)
            .and_then(|channel| channel.with_gain(self.gain.clone()))
            .and_then(|channel| channel.with_offset(self.offset.clone()))
            .and_then(|channel| channel.with_stuck_cells(self.stuck.unwrap_or(0.0), self.stuck_at));
        let channel = channel.and_then(|channel| match (self.clip.clone(), self.adc_bits) {
            (Some(range), Some(bits)) => channel.with_adc(range, bits),
            (Some(range), None) => channel.with_clip(range),
            (None, _) if self.hard => Ok(channel.with_hard_reads()),
            (None, _) => Ok(channel),
        });
        channel.map_err(Failure::usage)
    }

    /// The levels between two codes of the ADC, at the least gain.
    pub(crate) fn adc_step(&self) -> Option<f64> {
        let (range, bits) = self.clip.as_ref().zip(self.adc_bits)?;
        Some((range.end() - range.start()) / (2_f64.powf(bits.into()) - 1.0) / self.gain.start())
    }

    /// The fields that describe it in a table of results.
    pub(crate) fn fields(&self) -> OutputRecord {
        let end = |value: &f64| if value.is_finite() { value.to_string() } else { String::new() };
        let show = |range: &RangeInclusive<f64>| {
            if range.start() == range.end() {
                end(range.start())
            } else {
                format!("{}..{}", end(range.start()), end(range.end()))
            }
        };
        let mut fields = record(json!({ "gain": show(&self.gain), "offset": show(&self.offset) }));
        fields.extend(self.clip.iter().map(|clip| ("clip".into(), show(clip).into())));
        fields.extend(self.adc_bits.map(|bits| ("adc_bits".into(), bits.into())));
        fields.extend(self.hard.then(|| ("reads".into(), "hard".into())));
        if let Some(share) = self.stuck {
            fields.extend(record(json!({ "stuck": share, "stuck_at": self.stuck_at.name() })));
        }
        let stages = Vec::from_iter(self.stages.iter().map(Stage::to_string)).join(" ");
        fields.extend((!stages.is_empty()).then(|| ("stages".into(), stages.into())));
        fields
    }
}
