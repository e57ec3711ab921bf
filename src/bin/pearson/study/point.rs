use crate::records::{Record, plain};
use pearson_codes::sim::{PageCounts, Rate, WordCounts};
use pearson_codes::storage::Ecc;
use serde_json::Value;

/// The fields that say what was simulated, in order, and whether each is a number.
pub(super) const SETTING: [(&str, bool); 17] = [
    ("code", false),
    ("q", true),
    ("n", true),
    ("detector", false),
    ("block", true),
    ("ecc", false),
    ("parity", true),
    ("payload", true),
    ("cells_per_page", true),
    ("sigma", true),
    ("snr", true),
    ("gain", false),
    ("offset", false),
    ("clip", false),
    ("adc_bits", true),
    ("cells", false),
    ("read_time", false),
];

#[derive(Clone, Copy)]
pub(crate) enum Counts {
    Words(WordCounts),
    Pages(PageCounts),
}

pub(crate) struct Point {
    pub(crate) setting: Record,
    pub(crate) seeds: Vec<u64>,
    pub(crate) counts: Counts,
}

impl Counts {
    fn fields(&mut self) -> Vec<(&'static str, &mut u64)> {
        macro_rules! named {
            ($counts:ident: $($field:ident)*) => { vec![$((stringify!($field), &mut $counts.$field)),*] };
        }
        match self {
            Self::Words(counts) => {
                named!(counts: words word_errors symbols symbol_errors symbol_error_squares bits bit_errors bit_error_squares)
            }
            Self::Pages(counts) => named!(counts: pages pages_lost wrong_accepted cells_corrected),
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

impl Point {
    pub(super) fn to_record(&self) -> Record {
        let (mut record, mut counts) = (self.setting.clone(), self.counts);
        record.insert("seeds".into(), self.seeds.clone().into());
        record.extend(
            counts.fields().into_iter().map(|(name, count)| (name.into(), (*count).into())),
        );
        for (name, rate) in counts.rates() {
            let ends = [("", rate.estimate), ("_low", rate.low), ("_high", rate.high)];
            record.extend(ends.map(|(suffix, value)| (format!("{name}{suffix}"), value.into())));
        }
        record
    }

    pub(crate) fn from_record(record: &Record) -> Result<Self, String> {
        let text = |name: &str| {
            record.get(name).map(plain).ok_or_else(|| {
                format!("it has no `{name}`, so it is not from `simulate --json` or `--csv`")
            })
        };
        let integer = |name: &str, text: &str| {
            text.parse::<u64>().map_err(|_| format!("`{name}` is {text:?}, not a whole number"))
        };
        let mut counts = if record.contains_key("pages") {
            Counts::Pages(PageCounts::default())
        } else {
            Counts::Words(WordCounts::default())
        };
        for (name, count) in counts.fields() {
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
        let mut setting = Record::new();
        for (name, is_number, text) in SETTING
            .into_iter()
            .filter_map(|(name, is_number)| Some((name, is_number, text(name).ok()?)))
        {
            let value = match (is_number, text.is_empty()) {
                (true, true) if matches!(name, "sigma" | "snr") => Value::Null,
                (_, true) => continue,
                (false, false) => Value::String(text),
                (true, false) => Value::Number(
                    text.parse().map_err(|_| format!("`{name}` is {text:?}, not a number"))?,
                ),
            };
            setting.insert(name.into(), value);
        }
        Ok(Self { setting, seeds, counts })
    }

    /// Pages name their scheme only if it was asked for.
    fn value(&self, field: &str) -> Option<String> {
        let usual = (field == "ecc").then(|| Ecc::default().to_string());
        self.setting.get(field).map(plain).or(usual)
    }

    /// Adds the counts to those of the point with the same setting, or else makes this a new point.
    pub(crate) fn add_to(mut self, points: &mut Vec<Self>) -> Result<(), String> {
        if points.first().is_some_and(|first| {
            std::mem::discriminant(&first.counts) != std::mem::discriminant(&self.counts)
        }) {
            return Err("results for words and for pages cannot be merged".into());
        }
        // The SNR only restates sigma, up to rounding.
        let is_alike = |point: &&mut Self| {
            SETTING.iter().all(|&(name, _)| name == "snr" || point.value(name) == self.value(name))
        };
        let Some(point) = points.iter_mut().find(is_alike) else {
            points.push(self);
            return Ok(());
        };
        if let Some(seed) = self.seeds.iter().find(|seed| point.seeds.contains(seed)) {
            return Err(format!(
                "seed {seed} has been counted already, and repeats the same trials: give each job its own --seed"
            ));
        }
        point.seeds.append(&mut self.seeds);
        for ((_, total), (_, count)) in point.counts.fields().into_iter().zip(self.counts.fields())
        {
            *total = total.saturating_add(*count);
        }
        Ok(())
    }
}
