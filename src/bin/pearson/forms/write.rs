//! Writing numbers in any of the forms.

use super::npy::{self, Header};
use super::{Element, Format, invalid};
use std::fs::File;
use std::io::{self, Read, Seek, Write};

#[derive(Clone, Copy, Debug, PartialEq, clap::ValueEnum)]
pub(crate) enum Layout {
    /// One number a line, or an array of one dimension
    Column,
    /// A word a line, or an array with a word a row
    Rows,
    /// As rows, but a .npy file is in Fortran order
    Fortran,
}

/// How numbers are to be written.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Style {
    pub(crate) format: Format,
    pub(crate) element: Element,
    pub(crate) layout: Layout,
    pub(crate) n: usize,
}

impl Style {
    /// The bytes for whole words of cells.
    pub(crate) fn render_cells(&self, cells: Vec<u8>) -> io::Result<Vec<u8>> {
        if self.element == Element::U8 && !matches!(self.format, Format::Text(_)) {
            return Ok(cells);
        }
        match self.render(&cells.into_iter().map(f64::from).collect::<Vec<_>>())? {
            (bytes, 0) => Ok(bytes),
            _ => Err(invalid(format!("the levels do not fit the type {}", self.element))),
        }
    }

    /// The bytes for whole words, and how many values an integer type has clipped.
    pub(crate) fn render(&self, values: &[f64]) -> io::Result<(Vec<u8>, usize)> {
        let (low, high) = self.element.range();
        let clipped =
            values.iter().filter(|&&value| !(low - 0.5 <= value && value <= high + 0.5)).count();
        if clipped > 0 && self.element.is_float() {
            return Err(invalid(format!("a sample is too large for the type {}", self.element)));
        }
        let Format::Text(separator) = self.format else {
            return Ok((self.element.encode(values.iter().copied()), clipped));
        };
        let (mut text, width) =
            (Vec::new(), if self.layout == Layout::Column { 1 } else { self.n });
        for row in values.chunks(width) {
            for (index, &value) in row.iter().enumerate() {
                let end = if index + 1 == row.len() { '\n' } else { separator };
                // `Debug` gives the shortest exact form, with an exponent where that helps.
                match self.element {
                    Element::F32 => write!(text, "{:?}{end}", value as f32)?,
                    element if element.is_float() => write!(text, "{value:?}{end}")?,
                    _ => write!(text, "{}{end}", value.clamp(low, high).round() as i128)?,
                }
            }
        }
        Ok((text, clipped))
    }
}

/// Takes rendered numbers to a writer. An array's header states its length, so its data waits in a
/// temporary file.
pub(crate) struct Sink<W> {
    style: Style,
    out: W,
    waiting: Option<File>,
}

impl<W: Write> Sink<W> {
    pub(crate) fn new(style: Style, out: W) -> io::Result<Self> {
        Ok(Self {
            style,
            out,
            waiting: (style.format == Format::Npy).then(tempfile::tempfile).transpose()?,
        })
    }

    pub(crate) fn write(&mut self, rendered: &[u8]) -> io::Result<()> {
        match &mut self.waiting {
            Some(file) => file.write_all(rendered),
            None => self.out.write_all(rendered),
        }
    }

    pub(crate) fn finish(mut self) -> io::Result<W> {
        let Some(mut file) = self.waiting else { return Ok(self.out) };
        let Style { element, layout, n, .. } = self.style;
        let (count, width) = (file.stream_position()? / element.size() as u64, n as u64);
        if layout != Layout::Column && !count.is_multiple_of(width) {
            return Err(invalid(format!("{count} numbers do not make whole rows of n = {n}")));
        }
        let shape = if layout == Layout::Column { vec![count] } else { vec![count / width, width] };
        self.out.write_all(
            &Header { element, fortran_order: layout == Layout::Fortran, shape }.to_bytes(),
        )?;
        file.rewind()?;
        if layout == Layout::Fortran {
            let mut rows = Vec::new();
            file.read_to_end(&mut rows)?;
            io::copy(&mut npy::transposed(rows, n, element.size()), &mut self.out)?;
        } else {
            io::copy(&mut file, &mut self.out)?;
        }
        Ok(self.out)
    }
}
