//! Tables of measured cells.

use crate::failure::Failure;
use crate::files::Input;
use crate::lists::List;
use crate::terminal;
use pearson_codes::forms::{Lines, Request};
use pearson_codes::sim::{Channel, MeasuredCells};
use pearson_codes::text::quote;
use std::path::Path;

pub(crate) const CELLS_HELP: &str = "Real cells: tlc_nand, phase_change, or a table with the columns level, read_time, value and perhaps count, or level, read_time, mean and sd";

/// Limits on a table of cells, which is held in memory.
const MOST_MIB: u64 = 256;
const MOST_LINES: usize = 1 << 23;

#[derive(clap::Args)]
pub(crate) struct Targets {
    /// The levels of --cells to write, as the levels 0, 1, … in turn [default: the lowest]
    #[arg(long, value_name = "LIST", requires = "cells")]
    targets: Option<List<usize>>,
}

impl Targets {
    pub(crate) fn list(&self) -> Option<&[usize]> {
        self.targets.as_ref().map(|list| &list.values[..])
    }

    /// The cells at each of a table's wanted read times that can be replayed with these targets.
    pub(crate) fn read_cells(
        &self,
        path: &Path,
        wanted: &[String],
    ) -> Result<Vec<MeasuredCells>, Failure> {
        let level = |&target: &usize| {
            u8::try_from(target).map_err(|_| {
                Failure::Usage(format!("--targets: {target} is not a level from 0 to 255"))
            })
        };
        let targets = self
            .list()
            .map(|list| list.iter().map(level).collect::<Result<Vec<u8>, _>>())
            .transpose()?;
        let choose = |cells: MeasuredCells| match &targets {
            Some(targets) => cells.with_targets(targets),
            None => Channel::replay(&cells).with_q(cells.q()).map(|_| cells),
        };
        let (name, times) = (
            path.to_string_lossy(),
            Vec::from_iter(read_table(path, wanted)?.into_iter().map(choose)),
        );
        let may_leave_out = wanted.is_empty() && times.iter().any(Result::is_ok);
        let mut sound = Vec::new();
        for cells in times {
            match cells {
                Ok(cells) => sound.push(cells),
                Err(flaw) if may_leave_out => {
                    terminal::warn(&format!("{name}: {flaw}, so that time is left out"))
                }
                Err(flaw) => return Err(Failure::file(name, flaw)),
            }
        }
        Ok(sound)
    }
}

/// The cells of a table at the wanted read times, or at all. A file goes before a published table of
/// its name.
pub(crate) fn read_table(path: &Path, wanted: &[String]) -> Result<Vec<MeasuredCells>, Failure> {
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
    Ok(times)
}
