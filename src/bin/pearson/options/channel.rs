//! The channel: which cells, and what happens to their samples.

use crate::failure::Failure;
use crate::files::Input;
use crate::lists;
use crate::records::{Record, record};
use pearson_codes::sim::{Channel, MeasuredCells};
use serde_json::json;
use std::ops::RangeInclusive;
use std::path::Path;

pub(crate) const CELLS_HELP: &str = "Real cells: tlc_nand, phase_change, or a table with rows of level, read time and value, or of level, read time, mean and deviation";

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
}

impl Distortion {
    pub(crate) fn apply(&self, channel: Channel) -> Result<Channel, Failure> {
        let channel = channel
            .with_gain(self.gain.clone())
            .and_then(|channel| channel.with_offset(self.offset.clone()));
        let channel = channel.and_then(|channel| match (self.clip.clone(), self.adc_bits) {
            (Some(range), Some(bits)) => channel.with_adc(range, bits),
            (Some(range), None) => channel.with_clipping(range),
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
    pub(crate) fn fields(&self) -> Record {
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
        fields
    }
}

/// The cells of a table at the wanted read times, or at all. A file goes before a published table of
/// its name.
pub(crate) fn read_cells(path: &Path, wanted: &[String]) -> Result<Vec<MeasuredCells>, Failure> {
    let name = path.to_string_lossy();
    let published = (!path.is_file())
        .then(|| MeasuredCells::published(&name.trim_end_matches(".csv").replace('-', "_")));
    let mut times = match published.flatten() {
        Some(times) => times,
        None if name != "-" && !path.exists() => {
            let known = MeasuredCells::PUBLISHED.join(" and ");
            return Err(Failure::file(
                name,
                format_args!("there is no such file, and the tables known by name are {known}"),
            ));
        }
        None => MeasuredCells::from_csv(&Input::open(Some(path))?.into_text()?)
            .map_err(|error| Failure::file(&name, error))?,
    };
    let known: Vec<&str> = times.iter().map(MeasuredCells::read_time).collect();
    if let Some(wanted) = wanted.iter().find(|wanted| !known.contains(&wanted.as_str())) {
        return Err(Failure::Usage(format!(
            "{name} has no read time {wanted:?}, only {}",
            known.join(", ")
        )));
    }
    times.retain(|cells| {
        wanted.is_empty() || wanted.iter().any(|wanted| wanted == cells.read_time())
    });
    Ok(times)
}
