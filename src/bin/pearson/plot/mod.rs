//! Plots as SVG. Each has its own white ground, so it reads the same on a dark page.

mod axes;
mod chart;
mod histogram;
mod svg;

pub(crate) use chart::{Chart, Mark, Series};
pub(crate) use histogram::{Detections, histograms};

use crate::failure::Failure;
use crate::files::Output;
use std::io::Write;
use std::path::{Path, PathBuf};

pub(crate) fn path(text: &str) -> Result<PathBuf, &'static str> {
    let path = PathBuf::from(text);
    let is_svg = path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("svg"));
    if is_svg { Ok(path) } else { Err("plots are SVG, so the name must end in .svg") }
}

/// Call this before the work, so that a path that cannot be written wastes none.
pub(crate) fn create(path: Option<&Path>) -> Result<Option<Output>, Failure> {
    path.map(|path| Output::create(Some(path))).transpose()
}

pub(crate) fn save(mut file: Output, svg: &str) -> Result<(), Failure> {
    file.write_all(svg.as_bytes())?;
    file.commit()
}
