use super::SimError;
use super::mismatch::Mismatch;
use super::random::{Random, ZIGGURAT};
use super::table;
use core::fmt;
use std::collections::HashMap;
use std::{format, string::String, sync::Arc, vec::Vec};

/// Real cells at one time after writing, to replay through a [`Channel`](super::Channel).
///
/// They come from single reads, which are drawn from as they are, or from each level's mean and
/// deviation, which give a Gaussian and so lack real tails.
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
    levels: Arc<[Vec<Cell>]>,
    /// From levels to the table's unit.
    calibration: Mismatch,
    drift: Mismatch,
}

/// A single read has no deviation.
#[derive(Clone, Copy)]
struct Cell {
    mean: f64,
    deviation: f64,
}

impl MeasuredCells {
    /// The tables that [`published`](Self::published) knows. `data/levels/README.md` has their sources.
    pub const PUBLISHED: &'static [&'static str] = &["tlc_nand", "phase_change"];

    /// The means and deviations of TLC NAND flash, or of a model of phase-change cells, at each read time.
    ///
    /// ```
    /// let times = pearson_codes::sim::MeasuredCells::published("tlc_nand").unwrap();
    /// assert_eq!((times[4].read_time(), times[4].q()), ("365d", 8));
    /// ```
    #[must_use]
    pub fn published(name: &str) -> Option<Vec<Self>> {
        let tables = [
            include_str!("../../data/levels/tlc_nand.csv"),
            include_str!("../../data/levels/phase_change.csv"),
        ];
        Self::from_csv(tables[Self::PUBLISHED.iter().position(|&known| known == name)?]).ok()
    }

    /// Reads rows of level, read time and value, or of level, read time, mean and deviation, with or
    /// without a header, apart by commas, semicolons or tabs. Columns headed `level`, `read_time`, and
    /// `value` or `mean` and `sd`, may stand in any order and among others.
    ///
    /// # Errors
    ///
    /// [`SimError::Measurements`] for a row that cannot be read, and as for
    /// [`from_moments`](Self::from_moments).
    pub fn from_csv(text: &str) -> Result<Vec<Self>, SimError> {
        Self::from_moments(table::rows(text).map_err(|problem| SimError::Measurements { problem })?)
    }

    /// Takes single reads, as level, read time and value.
    ///
    /// # Errors
    ///
    /// As for [`from_moments`](Self::from_moments).
    pub fn from_reads<T: AsRef<str>>(
        rows: impl IntoIterator<Item = (u8, T, f64)>,
    ) -> Result<Vec<Self>, SimError> {
        Self::from_moments(rows.into_iter().map(|(level, time, value)| (level, time, value, 0.0)))
    }

    /// Takes rows of level, read time, mean and standard deviation. Several rows of one level and
    /// time are equally likely. Returns the cells of each read time, in order of first appearance.
    ///
    /// # Errors
    ///
    /// [`SimError::Measurements`] for a number that is not finite or a negative deviation, or a read
    /// time that lacks a level or whose values do not rise with the level.
    pub fn from_moments<T: AsRef<str>>(
        rows: impl IntoIterator<Item = (u8, T, f64, f64)>,
    ) -> Result<Vec<Self>, SimError> {
        let fail = |problem: String| SimError::Measurements { problem };
        let (mut times, mut indices) = (Vec::<(String, Vec<(u8, Cell)>)>::new(), HashMap::new());
        let mut q = 2;
        for (level, time, mean, deviation) in rows {
            let time = time.as_ref();
            if !(mean.is_finite() && deviation.is_finite() && deviation >= 0.0) {
                return Err(fail(format!(
                    "level {level} at read time {time} is {mean} ± {deviation}: both must be finite, and the second not negative"
                )));
            }
            if !indices.contains_key(time) {
                indices.insert(String::from(time), times.len());
                times.push((time.into(), Vec::new()));
            }
            times[indices[time]].1.push((level, Cell { mean, deviation }));
            q = q.max(usize::from(level) + 1);
        }
        if times.is_empty() {
            return Err(fail("there are no rows".into()));
        }

        let mut first = None;
        let calibrated = times.into_iter().map(|(time, cells)| {
            let mut levels = std::vec![Vec::new(); q];
            cells.into_iter().for_each(|(level, cell)| levels[usize::from(level)].push(cell));
            if let Some(level) = levels.iter().position(Vec::is_empty) {
                return Err(fail(format!("read time {time} has no cell at level {level}")));
            }
            let line = fit(&levels);
            if !(f64::MIN_POSITIVE..f64::MAX).contains(&line.gain) {
                return Err(fail(format!(
                    "at read time {time} the values do not rise with the level"
                )));
            }
            let calibration @ Mismatch { gain, offset } = *first.get_or_insert(line);
            for cell in levels.iter_mut().flatten() {
                *cell =
                    Cell { mean: (cell.mean - offset) / gain, deviation: cell.deviation / gain };
            }
            Ok(Self { read_time: time, calibration, drift: fit(&levels), levels: levels.into() })
        });
        calibrated.collect()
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

    /// A value of the table as a sample of the channel, such as a voltage to clip at.
    #[must_use]
    pub fn in_levels(&self, value: f64) -> f64 {
        (value - self.calibration.offset) / self.calibration.gain
    }

    pub(super) fn draw(&self, symbol: u8, random: &mut Random) -> f64 {
        let cells = &self.levels[usize::from(symbol)];
        let Cell { mean, deviation } = cells[random.below(cells.len())];
        if deviation > 0.0 { mean + deviation * random.normal(&ZIGGURAT) } else { mean }
    }

    pub(super) fn mean_of(&self, level: usize) -> f64 {
        mean(&self.levels[level..=level], |_, cell| cell.mean)
    }

    pub(super) fn drift(&self) -> Mismatch {
        self.drift
    }

    pub(super) fn sigma(&self) -> f64 {
        let Mismatch { gain, offset } = self.drift;
        let square = |level: f64, cell: Cell| {
            ((cell.mean - offset) / gain - level).powi(2) + (cell.deviation / gain).powi(2)
        };
        mean(&self.levels, square).sqrt()
    }
}

/// The mean of `term(level, cell)`, with all levels equally likely.
fn mean(levels: &[Vec<Cell>], term: impl Fn(f64, Cell) -> f64) -> f64 {
    let at_level = |(level, cells): (usize, &Vec<Cell>)| {
        cells.iter().map(|&cell| term(level as f64, cell)).sum::<f64>() / cells.len() as f64
    };
    levels.iter().enumerate().map(at_level).sum::<f64>() / levels.len() as f64
}

fn fit(levels: &[Vec<Cell>]) -> Mismatch {
    let middle = (levels.len() - 1) as f64 / 2.0;
    let gain = mean(levels, |level, cell| (level - middle) * cell.mean)
        / mean(levels, |level, _| (level - middle).powi(2));
    Mismatch { gain, offset: mean(levels, |_, cell| cell.mean) - gain * middle }
}

impl fmt::Debug for MeasuredCells {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("MeasuredCells")
            .field("read_time", &self.read_time)
            .field("q", &self.q())
            .finish_non_exhaustive()
    }
}
