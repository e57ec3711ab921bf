use super::curves::{CURVE_FIELDS, NAMING, Plotted, chart, text};
use super::point::{PointCounts, SETTING, StudyPoint};
use crate::failure::Failure;
use crate::files::{self, Output};
use crate::plot;
use crate::records::{self, Encoding, OutputRecord, plain};
use crate::terminal;
use pearson_codes::sim::Rate;
use std::io::Write;
use std::path::{Path, PathBuf};

const RATE_WIDTH: usize = "1.23e-4 [1.2e-4, 1.3e-4]".len();

#[derive(clap::Args)]
pub(crate) struct ReportOptions {
    #[command(flatten)]
    encoding: Encoding,
    /// Draw error rate against SNR; for --cells, against read time or parity
    #[arg(long, value_name = "FILE.svg", value_parser = plot::path)]
    plot: Option<PathBuf>,
    /// The rate that --plot draws for words
    #[arg(long, value_name = "RATE", default_value = "word", requires = "plot")]
    plot_rate: Plotted,
}

/// Prints each point as it comes, or for JSON all at the end.
pub(crate) struct StudyReport<'a> {
    options: &'a ReportOptions,
    output: Output,
    picture: Option<Output>,
    /// The setting's fields that the table shows, and their widths.
    labels: Vec<(&'static str, usize)>,
    /// The curve's fields that differ between points.
    varying: Vec<&'static str>,
    /// The setting's fields that any point has.
    columns: Vec<&'static str>,
    points: Vec<StudyPoint>,
}

impl ReportOptions {
    pub(crate) fn check_apart_from(&self, input: &Path) -> Result<(), Failure> {
        self.plot.iter().try_for_each(|plot| files::check_apart(Some(input), Some(plot)))
    }

    pub(crate) fn begin<'s>(
        &self,
        settings: impl Iterator<Item = &'s OutputRecord>,
    ) -> Result<StudyReport<'_>, Failure> {
        let settings: Vec<&OutputRecord> = settings.collect();
        let varies = |field: &&str| {
            settings.iter().any(|setting| setting.get(*field) != settings[0].get(*field))
        };
        let width = |field: &'static str| {
            Some((
                field,
                settings
                    .iter()
                    .filter_map(|setting| setting.get(field))
                    .map(|value| plain(value).chars().count().max(field.len()))
                    .max()?,
            ))
        };
        let shown = CURVE_FIELDS
            .into_iter()
            .filter(|field| CURVE_FIELDS[..NAMING].contains(field) || varies(field));
        Ok(StudyReport {
            options: self,
            output: Output::create(None)?.beside_others(self.plot.is_some()),
            picture: plot::create(self.plot.as_deref())?,
            labels: shown.chain(["read_time"]).filter_map(width).collect(),
            varying: CURVE_FIELDS.into_iter().filter(varies).collect(),
            columns: SETTING
                .map(|(name, _)| name)
                .into_iter()
                .filter(|name| settings.iter().any(|setting| setting.contains_key(*name)))
                .collect(),
            points: Vec::new(),
        })
    }
}

impl StudyReport<'_> {
    pub(crate) fn add(&mut self, mut point: StudyPoint) -> Result<(), Failure> {
        match self.options.encoding {
            Encoding { json: true, .. } => {}
            Encoding { csv: true, .. } => {
                // Every row needs every column.
                let value = |name: &str| point.setting.get(name).cloned().unwrap_or("".into());
                point.setting =
                    self.columns.iter().map(|&name| (name.into(), value(name))).collect();
                records::write_csv(&point.to_record(), self.points.is_empty(), &mut self.output)?;
            }
            _ => self.write_row(&point)?,
        }
        self.points.push(point);
        Ok(self.output.flush()?)
    }

    fn write_row(&mut self, point: &StudyPoint) -> Result<(), Failure> {
        let mut columns: Vec<(&str, String, usize)> = self
            .labels
            .iter()
            .map(|&(field, width)| (field, text(&point.setting, field), width))
            .collect();
        let number = |field: &str| point.setting[field].as_f64().unwrap_or(f64::INFINITY);
        columns.extend([
            ("sigma", format!("{:.4}", number("sigma")), 6),
            ("SNR dB", format!("{:.2}", number("snr")), 6),
        ]);
        let (counts, headings): (Vec<(&str, u64)>, &[&str]) = match point.counts {
            PointCounts::Words(counts) => (
                vec![("words", counts.words), ("errors", counts.word_errors)],
                &["word errors [95%]", "symbol errors [95%]", "bit errors [95%]"],
            ),
            PointCounts::Pages(counts) => (
                vec![
                    ("pages", counts.pages),
                    ("lost", counts.pages_lost),
                    ("wrong accepted", counts.wrong_accepted),
                ],
                &["loss rate [95%]"],
            ),
        };
        columns.extend(
            counts
                .into_iter()
                .map(|(heading, count)| (heading, count.to_string(), heading.len().max(9))),
        );
        columns.extend(
            headings
                .iter()
                .zip(point.counts.rates())
                .map(|(&heading, (_, rate))| (heading, show_rate(rate), RATE_WIDTH)),
        );
        if let (PointCounts::Pages(counts), true) = (point.counts, self.columns.contains(&"steps"))
        {
            let mean = |total: u64| format!("{:.1}", total as f64 / counts.pages.max(1) as f64);
            let costs = [
                ("thresholds", mean(counts.thresholds)),
                ("at worst", counts.most_thresholds.to_string()),
                ("sensings", mean(counts.sensings)),
            ];
            columns.extend(costs.map(|(heading, cell)| (heading, cell, heading.len())));
        }
        columns.extend(point.bits_per_cell().map(|bits| ("bits a cell", format!("{bits:.3}"), 11)));
        let widths: Vec<usize> = columns.iter().map(|column| column.2).collect();
        let (headings, cells): (Vec<String>, Vec<String>) =
            columns.into_iter().map(|(heading, cell, _)| (heading.into(), cell)).unzip();
        if self.points.is_empty() {
            records::write_aligned(&headings, &widths, self.labels.len(), &mut self.output)?;
        }
        Ok(records::write_aligned(&cells, &widths, self.labels.len(), &mut self.output)?)
    }

    pub(crate) fn finish(mut self) -> Result<(), Failure> {
        if let Some(picture) = self.picture.take().filter(|_| !self.points.is_empty()) {
            if self.points.iter().any(|point| {
                point.setting["snr"].is_null() && text(&point.setting, "cells").is_empty()
            }) {
                terminal::note("points without noise have no SNR, and are not plotted");
            }
            plot::save(
                picture,
                &chart(&self.points, &self.varying, self.options.plot_rate).draw(),
            )?;
        }
        if self.options.encoding.json {
            records::write_json(
                &self.points.iter().map(StudyPoint::to_record).collect(),
                &mut self.output,
            )?;
        }
        self.output.commit()
    }
}

fn show_rate(Rate { estimate, low, high, .. }: Rate) -> String {
    if estimate == 0.0 {
        format!("0 [0, {high:.1e}]")
    } else {
        format!("{estimate:.2e} [{low:.1e}, {high:.1e}]")
    }
}
