//! Tables of measured cells.

use crate::failure::Failure;
use crate::files::Input;
use crate::terminal;
use pearson_codes::forms::{Lines, Request};
use pearson_codes::sim::{Channel, MeasuredCells};
use pearson_codes::text::quote;
use std::path::Path;

pub(crate) const CELLS_HELP: &str = "Real cells: tlc_nand, phase_change, or a table with the columns level, read_time, value and perhaps count, or level, read_time, mean and sd";

const MOST_MIB: u64 = 256;
const MOST_LINES: usize = 1 << 23;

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
        None => {
            let Input { name, bytes, .. } = Input::open(Some(path))?;
            let request = Request::for_table(path);
            let lines = Lines::open_bounded(bytes, &request, MOST_MIB, MOST_LINES);
            let lines = lines.map_err(|error| Failure::file(&name, error))?;
            MeasuredCells::from_lines(lines).map_err(|error| Failure::file(&name, error))?
        }
    };
    let known: Vec<&str> = times.iter().map(MeasuredCells::read_time).collect();
    if let Some(wanted) = wanted.iter().find(|wanted| !known.contains(&wanted.as_str())) {
        return Err(Failure::Usage(format!(
            "{name} has no read time {wanted:?}, only {}",
            known.join(", ")
        )));
    }
    for column in times[0].ignored_columns() {
        terminal::warn(&format!(
            "{name}: the column {} is not used, so rows that differ in it are pooled",
            quote(column)
        ));
    }
    times.retain(|cells| {
        wanted.is_empty() || wanted.iter().any(|wanted| wanted == cells.read_time())
    });
    let mut sound = Vec::new();
    for cells in times {
        match Channel::replay(&cells).with_levels(cells.q()) {
            Ok(_) => sound.push(cells),
            Err(flaw) if wanted.is_empty() => {
                terminal::warn(&format!("{name}: {flaw}, so that time is left out"))
            }
            Err(flaw) => return Err(Failure::file(name, flaw)),
        }
    }
    Ok(sound)
}
