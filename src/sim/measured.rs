use super::SimError;
use super::mismatch::Mismatch;
use super::random::{Random, ziggurat};
use super::read_time;
use super::table::{Cell, Measurements};
use crate::interrupt;
use core::fmt;
use std::{format, io, string::String, sync::Arc, vec::Vec};

/// Real cells at one time after writing, to replay through a [`Channel`](super::Channel).
///
/// They come from single reads or a histogram, which are drawn from as they are, or from each level's mean and
/// deviation, which give a Gaussian and so lack real tails.
///
/// Values are kept in levels, by the straight line that fits the earliest read time of their table,
/// or its first if the times cannot be compared.
/// Thresholds that assume gain 1 and offset 0 are therefore thresholds calibrated at that read.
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
    levels: Arc<[Level]>,
    /// From levels to the table's unit.
    calibration: Mismatch,
    drift: Mismatch,
    /// Why these cells cannot be replayed, though others of their table can.
    flaw: Option<String>,
    ignored: Arc<[String]>,
}

struct Level {
    cells: Vec<Cell>,
    /// The running totals of their counts, or none if those are all equal.
    totals: Vec<f64>,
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

    /// Reads a table with the columns `level`, `read_time` and `value`, and `count` for a histogram; or with
    /// `mean` and `sd` or `variance` in place of `value`. It takes all that the command's `--cells` does.
    ///
    /// # Errors
    ///
    /// [`SimError::Measurements`] for a row that cannot be read or a column whose meaning is in doubt,
    /// and as for [`from_moments`](Self::from_moments).
    pub fn from_csv(text: &str) -> Result<Vec<Self>, SimError> {
        let text = text.trim_start_matches('\u{feff}').replace("\r\n", "\n");
        let (length, mut start) = (text.trim_end_matches('\x1a').len(), 0);
        let lines = core::iter::from_fn(move || {
            let line = text[..length].get(start..)?.split(['\n', '\r']).next()?;
            start += line.len() + 1;
            Some(String::from(line))
        });
        Self::from_lines((1..).zip(lines).map(Ok))
    }

    /// Not part of the interface: the same from numbered lines.
    #[doc(hidden)]
    pub fn from_lines(
        lines: impl Iterator<Item = io::Result<(u64, String)>> + Send + 'static,
    ) -> Result<Vec<Self>, SimError> {
        Measurements::read(lines)
            .and_then(Self::calibrate)
            .map_err(|problem| SimError::Measurements { problem })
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
    /// [`SimError::Measurements`] for a number that is not finite or a negative deviation, or if every
    /// read time lacks a level or has values that do not rise with the level. If only some do, those give
    /// that error when they are replayed.
    pub fn from_moments<T: AsRef<str>>(
        rows: impl IntoIterator<Item = (u8, T, f64, f64)>,
    ) -> Result<Vec<Self>, SimError> {
        let mut found = Measurements::default();
        let added = rows.into_iter().try_for_each(|(level, time, mean, deviation)| {
            interrupt::poll();
            found.add(level, time.as_ref(), Cell { mean, deviation, count: 1.0 })
        });
        added
            .and_then(|()| Self::calibrate(found))
            .map_err(|problem| SimError::Measurements { problem })
    }

    fn calibrate(
        Measurements { mut times, ignored, .. }: Measurements,
    ) -> Result<Vec<Self>, String> {
        let q =
            times.iter().map(|(_, levels)| levels.len()).max().ok_or("there are no rows")?.max(2);
        times.iter_mut().for_each(|(_, levels)| levels.resize(q, Vec::new()));
        let lines = Vec::from_iter(times.iter().map(|(time, levels)| {
            match levels.iter().position(Vec::is_empty) {
                Some(level) => Err(format!("read time {time} has no cell at level {level}")),
                None => Some(fit(levels))
                    .filter(|line| (f64::MIN_POSITIVE..f64::MAX).contains(&line.gain))
                    .ok_or_else(|| {
                        format!("at read time {time} the values do not rise with the level")
                    }),
            }
        }));
        let sound = Vec::from_iter((0..times.len()).filter(|&index| lines[index].is_ok()));
        let earliest =
            read_time::earliest(&Vec::from_iter(sound.iter().map(|&index| &*times[index].0)));
        let calibration @ Mismatch { gain, offset } =
            lines[sound.get(earliest).map_or(0, |&index| index)].clone()?;

        let ignored: Arc<[String]> = ignored.into();
        let calibrated = times.into_iter().zip(lines).map(|((read_time, mut levels), line)| {
            for cell in levels.iter_mut().flatten() {
                (cell.mean, cell.deviation) = ((cell.mean - offset) / gain, cell.deviation / gain);
            }
            let (drift, levels) = (fit(&levels), levels.into_iter().map(Level::new).collect());
            Self {
                read_time,
                levels,
                calibration,
                drift,
                flaw: line.err(),
                ignored: ignored.clone(),
            }
        });
        Ok(calibrated.collect())
    }

    /// The headings of the table's columns that differ from row to row, and were not used. Rows that
    /// differ only there have been pooled, which you should know if such a column is a temperature, say.
    #[must_use]
    pub fn ignored_columns(&self) -> &[String] {
        &self.ignored
    }

    /// Checks that they can be replayed with the levels below `q`.
    pub(super) fn check(&self, q: usize) -> Result<(), SimError> {
        let too_few =
            (self.q() < q).then(|| format!("they have {} levels, but {q} are needed", self.q()));
        self.flaw
            .clone()
            .or(too_few)
            .map_or(Ok(()), |problem| Err(SimError::Measurements { problem }))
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
        let Level { cells, totals } = &self.levels[usize::from(symbol)];
        let index = match totals.split_last() {
            None => random.below(cells.len()),
            Some((all, earlier)) => {
                let place = all * random.unit();
                earlier.partition_point(|&total| total <= place)
            }
        };
        let Cell { mean, deviation, .. } = cells[index];
        if deviation > 0.0 { mean + deviation * random.normal(ziggurat()) } else { mean }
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

impl Level {
    fn new(cells: Vec<Cell>) -> Self {
        let (is_weighed, mut total) = (cells.iter().any(|cell| cell.count != cells[0].count), 0.0);
        let totals = cells.iter().filter(|_| is_weighed).map(|cell| {
            total += cell.count;
            total
        });
        Self { totals: totals.collect(), cells }
    }
}

impl AsRef<[Cell]> for Level {
    fn as_ref(&self) -> &[Cell] {
        &self.cells
    }
}

/// The mean of `term(level, cell)`, with all levels equally likely.
fn mean(levels: &[impl AsRef<[Cell]>], term: impl Fn(f64, Cell) -> f64) -> f64 {
    let at_level = |(level, cells): (usize, &[Cell])| {
        let sum: f64 = cells.iter().map(|&cell| cell.count * term(level as f64, cell)).sum();
        sum / cells.iter().map(|cell| cell.count).sum::<f64>()
    };
    levels.iter().map(AsRef::as_ref).enumerate().map(at_level).sum::<f64>() / levels.len() as f64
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
