use crate::lists::whole_number;
use crate::records::{OutputRecord, plain};
use pearson_codes::sim::{PageCounts, Rate, WordCounts};
use pearson_codes::text::quote;
use serde_json::Value;

/// The most bytes in a field of a setting. A code with 256 references has a name of about a thousand.
const LONGEST_TEXT: usize = 2000;

/// The fields that say what was simulated, in order, and whether each is a number.
pub(super) const SETTING: [(&str, bool); 29] = [
    ("code", false),
    ("q", true),
    ("n", true),
    ("detector", false),
    ("block", true),
    ("ecc", false),
    ("parity", true),
    ("payload", true),
    ("cells_per_page", true),
    ("effort", false),
    ("references", true),
    ("steps", true),
    ("at_once", true),
    ("hint", false),
    ("read_noise", true),
    ("sigma", true),
    ("snr", true),
    ("gain", false),
    ("offset", false),
    ("clip", false),
    ("adc_bits", true),
    ("reads", false),
    ("stuck", true),
    ("stuck_at", false),
    ("stages", false),
    ("cells", false),
    ("read_time", false),
    ("targets", false),
    ("added_sigma", true),
];

#[derive(Clone, Copy)]
pub(crate) enum PointCounts {
    Words(WordCounts),
    Pages(PageCounts),
}

pub(crate) struct StudyPoint {
    pub(crate) setting: OutputRecord,
    pub(crate) seeds: Vec<u64>,
    pub(crate) counts: PointCounts,
}

impl PointCounts {
    /// The counts by name. The three for thresholds are included only if pages were read by thresholds.
    fn fields(&mut self, by_thresholds: bool) -> Vec<(&'static str, &mut u64)> {
        macro_rules! named {
            ($counts:ident: $($field:ident)*) => { vec![$((stringify!($field), &mut $counts.$field)),*] };
        }
        match self {
            Self::Words(counts) => {
                named!(counts: words word_errors symbols symbol_errors symbol_error_squares bits bit_errors bit_error_squares)
            }
            Self::Pages(counts) => {
                let mut all = named!(counts: pages pages_lost wrong_accepted cells_corrected thresholds sensings most_thresholds);
                all.truncate(all.len() - if by_thresholds { 0 } else { 3 });
                all
            }
        }
    }

    pub(super) fn rates(&self) -> Vec<(&'static str, Rate)> {
        match self {
            Self::Words(counts) => vec![
                ("wer", counts.word_error_rate()),
                ("ser", counts.symbol_error_rate()),
                ("ber", counts.bit_error_rate()),
            ],
            Self::Pages(counts) => vec![("loss_rate", counts.loss_rate())],
        }
    }

    fn is_possible(&self) -> bool {
        match self {
            Self::Words(counts) => {
                counts.word_errors <= counts.words
                    && counts.symbol_errors <= counts.symbols
                    && counts.bit_errors <= counts.bits
            }
            Self::Pages(counts) => counts.pages_lost <= counts.pages,
        }
    }
}

/// In a table of several kinds of run, the others leave the column empty.
fn is_by_thresholds(record: &OutputRecord) -> bool {
    record.get("steps").is_some_and(|steps| !plain(steps).is_empty())
}

impl StudyPoint {
    pub(super) fn to_record(&self) -> OutputRecord {
        let (mut record, mut counts) = (self.setting.clone(), self.counts);
        let has_column = record.contains_key("steps");
        record.insert("seeds".into(), self.seeds.clone().into());
        record.extend(
            counts
                .fields(has_column)
                .into_iter()
                .map(|(name, count)| (name.into(), (*count).into())),
        );
        if let (PointCounts::Pages(counts), true) = (counts, has_column) {
            record.insert("mean_thresholds".into(), counts.mean_thresholds().into());
        }
        for (name, rate) in counts.rates() {
            let ends = [("", rate.estimate), ("_low", rate.low), ("_high", rate.high)];
            record.extend(ends.map(|(suffix, value)| (format!("{name}{suffix}"), value.into())));
        }
        record.extend(self.bits_per_cell().map(|bits| ("bits_per_cell".into(), bits.into())));
        record
    }

    /// The payload's bits a cell, for a point of pages.
    pub(super) fn bits_per_cell(&self) -> Option<f64> {
        let [payload, cells] = ["payload", "cells_per_page"]
            .map(|name| self.setting.get(name).and_then(Value::as_f64));
        matches!(self.counts, PointCounts::Pages(_))
            .then(|| payload.zip(cells).map_or(f64::NAN, |(payload, cells)| 8.0 * payload / cells))
    }

    pub(crate) fn from_record(record: &OutputRecord) -> Result<Self, String> {
        let text = |name: &str| {
            record.get(name).map(plain).ok_or_else(|| {
                format!("it has no `{name}`, so it is not from `simulate --json` or `--csv`")
            })
        };
        let integer = |name: &str, text: &str| {
            whole_number(text).ok_or_else(|| {
                format!("`{name}` is {}, not a whole number with all its digits", quote(text))
            })
        };
        let mut counts = if record.contains_key("pages") {
            PointCounts::Pages(PageCounts::default())
        } else {
            PointCounts::Words(WordCounts::default())
        };
        for (name, count) in counts.fields(is_by_thresholds(record)) {
            *count = integer(name, &text(name)?)?;
        }
        if !counts.is_possible() {
            return Err("it has more errors than trials".into());
        }
        let seeds = text("seeds")?
            .split(' ')
            .map(|seed| integer("seeds", seed))
            .collect::<Result<_, _>>()?;
        let kind = if record.contains_key("pages") { "parity" } else { "detector" };
        ["code", kind, "sigma", "snr", "gain", "offset"]
            .into_iter()
            .try_for_each(|name| text(name).map(drop))?;
        let mut setting = OutputRecord::new();
        for (name, is_number, text) in SETTING
            .into_iter()
            .filter_map(|(name, is_number)| Some((name, is_number, text(name).ok()?)))
        {
            let number = text.parse::<f64>().ok().filter(|number| number.is_finite());
            let value = match name {
                _ if text.len() > LONGEST_TEXT => {
                    return Err(format!(
                        "`{name}` is longer than the limit of {LONGEST_TEXT} bytes"
                    ));
                }
                "snr" if text.is_empty() => Value::Null,
                "code" | "sigma" if text.is_empty() => return Err(format!("`{name}` is empty")),
                _ if text.is_empty() => continue,
                "sigma" | "snr" | "stuck" | "read_noise" | "added_sigma" => number
                    .ok_or_else(|| format!("`{name}` is {}, not a number", quote(&text)))?
                    .into(),
                _ if is_number => integer(name, &text)?.into(),
                "gain" | "offset" => number.map_or(text, |number| number.to_string()).into(),
                _ => text.into(),
            };
            setting.insert(name.into(), value);
        }
        Ok(Self { setting, seeds, counts })
    }

    pub(super) fn absorb(&mut self, other: &mut Self) {
        self.seeds.append(&mut other.seeds);
        match (&mut self.counts, other.counts) {
            (PointCounts::Words(total), PointCounts::Words(counts)) => *total += counts,
            (PointCounts::Pages(total), PointCounts::Pages(counts)) => *total += counts,
            _ => unreachable!("words and pages are not merged"),
        }
    }
}
