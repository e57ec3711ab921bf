use super::SimError;
use super::channel::Mismatch;
use super::random::Random;
use core::fmt;
use std::{format, string::String, sync::Arc, vec::Vec};

/// Reads of real cells at one time after writing, to replay through a [`Channel`](super::Channel).
///
/// Values are kept in levels, by the straight line that fits the first read time of their table.
/// Thresholds that assume gain 1 and offset 0 are therefore thresholds calibrated at that first read.
///
/// ```
/// use pearson_codes::sim::MeasuredCells;
///
/// let table = "level,read_time,value\n0,0s,10\n1,0s,30\n0,9s,9\n1,9s,26\n1,9s,27\n";
/// let times = MeasuredCells::from_csv(table)?;
/// assert_eq!((times[1].read_time(), times[1].q()), ("9s", 2));
/// # Ok::<(), pearson_codes::sim::SimError>(())
/// ```
#[derive(Clone)]
pub struct MeasuredCells {
    read_time: String,
    levels: Arc<[Vec<f64>]>,
    drift: Mismatch,
}

impl MeasuredCells {
    /// Reads rows of level, read time and value, with or without a header, apart by commas,
    /// semicolons or tabs. Returns the cells of each read time, in order of first appearance.
    ///
    /// # Errors
    ///
    /// [`SimError::Measurements`] for a row that cannot be read, or a read time that lacks a level
    /// or whose values do not rise with the level.
    pub fn from_csv(text: &str) -> Result<Vec<Self>, SimError> {
        let fail = |problem: String| SimError::Measurements { problem };
        let mut times: Vec<(&str, Vec<Vec<f64>>)> = Vec::new();
        let lines = (1..).zip(text.trim_start_matches('\u{feff}').lines().map(str::trim));
        let rows = lines.filter(|(_, line)| {
            !line.trim_matches([',', ';']).is_empty() && !line.starts_with('#')
        });
        for (row, (number, line)) in rows.enumerate() {
            let Some((level, time, value)) = parse_row(line) else {
                if row == 0 && !line.starts_with(|c: char| c.is_ascii_digit()) {
                    continue;
                }
                return Err(fail(format!(
                    "line {number} is not a level, a read time and a finite value"
                )));
            };
            let index = times.iter().position(|(known, _)| *known == time).unwrap_or_else(|| {
                times.push((time, Vec::new()));
                times.len() - 1
            });
            let levels = &mut times[index].1;
            levels.resize(levels.len().max(level + 1), Vec::new());
            levels[level].push(value);
        }

        let q = times
            .iter()
            .map(|(_, levels)| levels.len().max(2))
            .max()
            .ok_or_else(|| fail("there are no rows".into()))?;
        for (time, levels) in &times {
            if let Some(level) = (0..q).find(|&level| levels.get(level).is_none_or(Vec::is_empty)) {
                return Err(fail(format!("read time {time} has no cell at level {level}")));
            }
            if !(f64::MIN_POSITIVE..f64::MAX).contains(&fit(levels).gain) {
                return Err(fail(format!(
                    "at read time {time} the values do not rise with the level"
                )));
            }
        }
        let first = fit(&times[0].1);
        let calibrated = times.into_iter().map(|(time, mut levels)| {
            levels
                .iter_mut()
                .flatten()
                .for_each(|value| *value = (*value - first.offset) / first.gain);
            Self { read_time: time.into(), drift: fit(&levels), levels: levels.into() }
        });
        Ok(calibrated.collect())
    }

    /// The read time or condition, as the table names it.
    #[must_use]
    pub fn read_time(&self) -> &str {
        &self.read_time
    }

    /// The number of levels.
    #[must_use]
    pub fn q(&self) -> usize {
        self.levels.len()
    }

    pub(super) fn draw(&self, symbol: u8, random: &mut Random) -> f64 {
        let values = &self.levels[usize::from(symbol)];
        values[random.below(values.len())]
    }

    pub(super) fn drift(&self) -> Mismatch {
        self.drift
    }

    pub(super) fn sigma(&self) -> f64 {
        let Mismatch { gain, offset } = self.drift;
        mean(&self.levels, |level, value| ((value - offset) / gain - level).powi(2)).sqrt()
    }
}

fn parse_row(line: &str) -> Option<(usize, &str, f64)> {
    let separator =
        [';', '\t'].into_iter().find(|&separator| line.contains(separator)).unwrap_or(',');
    let mut fields = line
        .trim_end_matches(separator)
        .split(separator)
        .map(|field| field.trim().trim_matches('"'));
    let (level, time) = (fields.next()?.parse::<u8>().ok()?, fields.next()?);
    let value: f64 = fields.next()?.replace(',', ".").parse().ok()?;
    (value.is_finite() && fields.next().is_none()).then_some((level.into(), time, value))
}

/// The mean of `term(level, value)`, with all levels equally likely.
fn mean(levels: &[Vec<f64>], term: impl Fn(f64, f64) -> f64) -> f64 {
    let at_level = |(level, values): (usize, &Vec<f64>)| {
        values.iter().map(|&value| term(level as f64, value)).sum::<f64>() / values.len() as f64
    };
    levels.iter().enumerate().map(at_level).sum::<f64>() / levels.len() as f64
}

fn fit(levels: &[Vec<f64>]) -> Mismatch {
    let middle = (levels.len() - 1) as f64 / 2.0;
    let gain = mean(levels, |level, value| (level - middle) * value)
        / mean(levels, |level, _| (level - middle).powi(2));
    Mismatch { gain, offset: mean(levels, |_, value| value) - gain * middle }
}

impl fmt::Debug for MeasuredCells {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("MeasuredCells")
            .field("read_time", &self.read_time)
            .field("q", &self.q())
            .finish_non_exhaustive()
    }
}
