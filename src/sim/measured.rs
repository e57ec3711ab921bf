use super::SimError;
use super::level::{Cell, MeasuredLevel, fit, mean};
use super::mismatch::Mismatch;
use super::random::Random;
use super::read_time;
use super::table::Measurements;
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
    levels: Arc<[MeasuredLevel]>,
    /// Those at the read time that they were calibrated at.
    first: Arc<[MeasuredLevel]>,
    /// The line from levels to the table's unit.
    calibration: Mismatch,
    drift: Mismatch,
    /// Why these cells cannot be replayed, though others of their table can.
    flaw: Option<String>,
    ignored: Arc<[String]>,
}

/// Not part of the interface: a level, a read time, a mean, a deviation, a count and an address.
#[doc(hidden)]
pub type MeasuredRow<T> = (u8, T, f64, f64, f64, Option<T>);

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
        Self::from_text(text).and_then(Self::with_a_sound_time)
    }

    /// Not part of the interface: as `from_csv`, but every read time may lack levels.
    #[doc(hidden)]
    pub fn from_text(text: &str) -> Result<Vec<Self>, SimError> {
        let text = text.trim_start_matches('\u{feff}').replace("\r\n", "\n");
        let (length, mut start) = (text.trim_end_matches('\x1a').len(), 0);
        let lines = core::iter::from_fn(move || {
            let line = text[..length].get(start..)?.split(['\n', '\r']).next()?;
            start += line.len() + 1;
            Some(String::from(line))
        });
        Self::from_lines((1..).zip(lines).map(Ok))
    }

    /// Not part of the interface: as `from_text`, from numbered lines.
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
        let rows = rows
            .into_iter()
            .map(|(level, time, mean, deviation)| (level, time, mean, deviation, 1.0, None));
        Self::from_rows(rows).and_then(Self::with_a_sound_time)
    }

    /// Not part of the interface: as `from_moments`, from whole rows, and every read time may lack levels.
    #[doc(hidden)]
    pub fn from_rows<T: AsRef<str>>(
        rows: impl IntoIterator<Item = MeasuredRow<T>>,
    ) -> Result<Vec<Self>, SimError> {
        let mut found = Measurements::default();
        let added =
            rows.into_iter().try_for_each(|(level, time, mean, deviation, count, address)| {
                interrupt::poll();
                let address = address.and_then(|name| found.address(name.as_ref()));
                found.add(level, time.as_ref(), Cell { mean, deviation, count, address })
            });
        added
            .and_then(|()| Self::calibrate(found))
            .map_err(|problem| SimError::Measurements { problem })
    }

    /// Refuses a table that cannot be replayed whole at any read time.
    fn with_a_sound_time(times: Vec<Self>) -> Result<Vec<Self>, SimError> {
        if times.iter().all(|time| time.flaw.is_some()) {
            times[0].check(2)?;
        }
        Ok(times)
    }

    fn calibrate(Measurements { times, ignored, .. }: Measurements) -> Result<Vec<Self>, String> {
        let q =
            times.iter().map(|(_, levels)| levels.len()).max().ok_or("there are no rows")?.max(2);
        let times = Vec::from_iter(times.into_iter().map(|(time, mut levels)| {
            levels.resize(q, Vec::new());
            (time, Vec::from_iter(levels.into_iter().map(MeasuredLevel::from_iter)))
        }));
        let flaws = Vec::from_iter(times.iter().map(|(time, levels)| flaw(time, levels, 0..)));
        let mut usable = Vec::from_iter((0..times.len()).filter(|&index| flaws[index].is_none()));
        if usable.is_empty() {
            usable.extend((0..times.len()).filter(|&index| rising_line(&times[index].1).is_some()));
        }
        let earliest =
            read_time::earliest(&Vec::from_iter(usable.iter().map(|&index| &*times[index].0)));
        let first = *usable.get(earliest).ok_or_else(|| flaws[0].clone().unwrap_or_default())?;
        let (calibration, ignored) = (fit(&times[first].1), Arc::from(ignored));
        let scaled = Vec::from_iter(
            times.into_iter().map(|(time, levels)| (time, without(calibration, &levels))),
        );
        let cells = scaled.iter().zip(flaws).map(|((read_time, levels), flaw)| Self {
            read_time: read_time.clone(),
            levels: Arc::clone(levels),
            first: Arc::clone(&scaled[first].1),
            calibration,
            drift: fit(levels),
            flaw,
            ignored: Arc::clone(&ignored),
        });
        Ok(cells.collect())
    }

    /// Cells that come from no table, calibrated on themselves.
    pub(super) fn of(levels: Vec<MeasuredLevel>) -> Self {
        let (flaw, calibration) =
            (flaw("", &levels, 0..), rising_line(&levels).unwrap_or(Mismatch::NONE));
        let (levels, read_time) = (without(calibration, &levels), String::new());
        Self {
            read_time,
            first: Arc::clone(&levels),
            calibration,
            drift: fit(&levels),
            levels,
            flaw,
            ignored: Arc::new([]),
        }
    }

    /// The same cells when only these levels of the table are written, as the levels 0, 1, … in turn. Values are
    /// then in levels by the straight line through those.
    ///
    /// # Errors
    ///
    /// [`SimError::Measurements`] unless they are two or more different levels that have cells, and whose values rise.
    ///
    /// ```
    /// let tlc = pearson_codes::sim::MeasuredCells::published("tlc_nand").unwrap();
    /// assert_eq!(tlc[4].with_targets(&[0, 2, 5, 7])?.q(), 4);
    /// # Ok::<(), pearson_codes::sim::SimError>(())
    /// ```
    pub fn with_targets(&self, targets: &[u8]) -> Result<Self, SimError> {
        let pick = |levels: &[MeasuredLevel]| {
            Vec::from_iter(
                targets
                    .iter()
                    .map(|&target| levels.get(usize::from(target)).cloned().unwrap_or_default()),
            )
        };
        let (levels, first) = (pick(&self.levels), pick(&self.first));
        let is_repeated =
            (1..targets.len()).any(|index| targets[..index].contains(&targets[index]));
        let wrong = (targets.len() < 2 || is_repeated)
            .then(|| "the targets must be two or more different levels".into());
        if let Some(problem) = wrong
            .or_else(|| flaw(&self.read_time, &levels, targets.iter().map(|&target| target.into())))
        {
            return Err(SimError::Measurements { problem });
        }
        let first = if flaw("", &first, 0..).is_none() { &first } else { &levels };
        let (line, old) = (fit(first), self.calibration);
        let (levels, first) = (without(line, &levels), without(line, first));
        let calibration =
            Mismatch { gain: old.gain * line.gain, offset: old.gain * line.offset + old.offset };
        Ok(Self { drift: fit(&levels), levels, first, calibration, flaw: None, ..self.clone() })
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

    pub(super) fn levels(&self) -> &[MeasuredLevel] {
        &self.levels
    }

    /// Those at the read time that they were calibrated at.
    pub(super) fn first_levels(&self) -> &[MeasuredLevel] {
        &self.first
    }

    pub(super) fn draw(&self, symbol: u8, random: &mut Random) -> f64 {
        self.levels[usize::from(symbol)].draw(random)
    }

    pub(super) fn mean_of(&self, level: usize) -> f64 {
        self.levels[level].mean(|cell| cell.mean)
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

fn rising_line(levels: &[MeasuredLevel]) -> Option<Mismatch> {
    Some(fit(levels)).filter(|line| (f64::MIN_POSITIVE..f64::MAX).contains(&line.gain))
}

/// Why these levels cannot be replayed, if they cannot. `numbers` are what their table calls them.
fn flaw(
    time: &str,
    levels: &[MeasuredLevel],
    numbers: impl Iterator<Item = usize>,
) -> Option<String> {
    match levels.iter().zip(numbers).find(|(level, _)| level.cells.is_empty()) {
        Some((_, number)) => Some(format!("read time {time} has no cell at level {number}")),
        None => rising_line(levels)
            .is_none()
            .then(|| format!("at read time {time} the values do not rise with the level")),
    }
}

fn without(line: Mismatch, levels: &[MeasuredLevel]) -> Arc<[MeasuredLevel]> {
    levels.iter().map(|level| level.without(line)).collect()
}

impl fmt::Debug for MeasuredCells {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("MeasuredCells")
            .field("read_time", &self.read_time)
            .field("q", &self.q())
            .finish_non_exhaustive()
    }
}
