//! Points as the curves of a chart.

use super::point::{PointCounts, StudyPoint};
use super::shannon;
use crate::plot::{Chart, Mark, Series};
use crate::records::{OutputRecord, plain};
use std::collections::{BTreeSet, HashMap, HashSet};

/// The fields that can tell one curve from another.
pub(super) const CURVE_FIELDS: [&str; 23] = [
    "code",
    "detector",
    "ecc",
    "parity",
    "block",
    "payload",
    "effort",
    "references",
    "steps",
    "at_once",
    "hint",
    "read_noise",
    "gain",
    "offset",
    "clip",
    "adc_bits",
    "reads",
    "stuck",
    "stuck_at",
    "stages",
    "cells",
    "targets",
    "added_sigma",
];
/// The number of leading `CURVE_FIELDS` that are always shown.
pub(super) const NAMING: usize = 4;
/// The most Shannon limits that are drawn. More lines would hide the curves.
const MOST_LIMITS: usize = 8;

#[derive(Clone, Copy, clap::ValueEnum)]
pub(super) enum Plotted {
    Word,
    Symbol,
    Bit,
}

/// What the x axis shows. Measured cells have no SNR of any meaning.
#[derive(PartialEq)]
enum Across {
    Snr,
    Parity,
    ReadTime(Vec<String>),
}

impl Across {
    fn of(points: &[StudyPoint]) -> Self {
        let values = |field: &str| {
            let (mut all, mut seen) = (
                Vec::from_iter(points.iter().map(|point| text(&point.setting, field))),
                HashSet::new(),
            );
            all.retain(|value| seen.insert(value.clone()));
            all
        };
        match values("read_time") {
            _ if values("cells").contains(&String::new()) => Self::Snr,
            times if times.len() == 1 && values("parity").len() > 1 => Self::Parity,
            times => Self::ReadTime(times),
        }
    }

    fn field(&self) -> &'static str {
        match self {
            Self::Snr => "snr",
            Self::Parity => "parity",
            Self::ReadTime(_) => "read_time",
        }
    }

    fn place(&self, StudyPoint { setting, .. }: &StudyPoint) -> Option<f64> {
        let Self::ReadTime(names) = self else { return setting.get(self.field())?.as_f64() };
        let own = text(setting, self.field());
        names.iter().position(|name| *name == own).map(|index| index as f64)
    }
}

pub(super) fn text(setting: &OutputRecord, field: &str) -> String {
    setting.get(field).map(plain).unwrap_or_default()
}

pub(super) fn chart(points: &[StudyPoint], varying: &[&str], rate: Plotted) -> Chart {
    let (index, y_label) = match (points[0].counts, rate) {
        (PointCounts::Pages(_), _) => (0, "page loss rate"),
        (_, Plotted::Word) => (0, "word error rate"),
        (_, Plotted::Symbol) => (1, "symbol error rate"),
        (_, Plotted::Bit) => (2, "bit error rate"),
    };
    let describe = |point: &StudyPoint, fields: &[&str]| {
        let parts = fields
            .iter()
            .map(|&field| (field, text(&point.setting, field)))
            .filter(|(_, value)| !value.is_empty());
        let parts = parts.map(|(field, value)| match field {
            "code" | "detector" | "cells" => value,
            "ecc" => (if value == "rs" { "Reed–Solomon" } else { &value }).replace("ldpc", "LDPC"),
            "parity" => format!("{value}% parity"),
            "block" => format!("blocks of {value}"),
            "adc_bits" => format!("{value}-bit ADC"),
            "reads" | "effort" => format!("{value} {field}"),
            "read_time" => format!("after {value}"),
            "added_sigma" => format!("σ {value} added"),
            "stuck_at" => format!("stuck at {value}"),
            "payload" => format!("{value}-byte pages"),
            _ => format!("{field} {value}"),
        });
        parts.collect::<Vec<_>>().join(", ")
    };
    let across = Across::of(points);
    let is_free = |field: &&str| *field != across.field();
    let (naming, varying): (Vec<&str>, Vec<&str>) = (
        CURVE_FIELDS[..NAMING].iter().copied().filter(is_free).collect(),
        varying.iter().copied().filter(is_free).collect(),
    );
    let (mut series, mut by_label) = (Vec::<Series>::new(), HashMap::new());
    for point in points {
        let label = describe(point, if varying.is_empty() { &naming } else { &varying });
        let at = *by_label.entry(label.clone()).or_insert_with(|| {
            series.push(Series { label, marks: Vec::new() });
            series.len() - 1
        });
        let rate = point.counts.rates()[index].1;
        series[at].marks.extend(across.place(point).map(|x| Mark {
            x,
            y: rate.estimate,
            interval: Some([rate.low, rate.high]),
        }));
    }
    let shared: Vec<&str> = CURVE_FIELDS
        .into_iter()
        .chain((across == Across::Parity).then_some("read_time"))
        .filter(is_free)
        .filter(|field| !varying.contains(field))
        .collect();
    let (name, x_label, x_names) = match across {
        Across::Snr => ("SNR", "SNR (dB) = −20 log10 σ", Vec::new()),
        Across::Parity => ("parity", "parity (%)", Vec::new()),
        Across::ReadTime(names) => ("read time", "read time", names),
    };
    let title = format!("{}{} against {name}", y_label[..1].to_uppercase(), &y_label[1..]);
    Chart {
        title,
        subtitle: describe(&points[0], &shared),
        x_label,
        x_names,
        y_label,
        series,
        limits: shannon_limits(points),
    }
}

/// The SNRs below which no code fits the payload in the cells, where schemes are compared in
/// Gaussian noise.
fn shannon_limits(points: &[StudyPoint]) -> Vec<(f64, String)> {
    let mut pages = BTreeSet::<[u64; 3]>::new();
    for StudyPoint { setting, .. } in points {
        let page = ["q", "payload", "cells_per_page"]
            .map(|field| text(setting, field).parse().unwrap_or(0));
        let is_wanted = !text(setting, "ecc").is_empty()
            && ["cells", "stages"].iter().all(|field| text(setting, field).is_empty());
        pages.extend((is_wanted && (2..=256).contains(&page[0])).then_some(page));
    }
    let limit = |&[q, payload, cells]: &[u64; 3]| {
        let rate = 8.0 * payload as f64 / cells as f64;
        let sigma = shannon::greatest_noise(q, rate)?;
        Some((
            -20.0 * sigma.log10(),
            format!("Shannon's limit at {rate:.2} bits a cell: σ = {sigma:.3}"),
        ))
    };
    pages.iter().take(MOST_LIMITS).filter_map(limit).collect()
}
