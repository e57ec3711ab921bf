//! Writing numbers in any of the forms.

use super::element::Element;
use super::format::Format;
use super::npy::Header;
use super::temporary::Temporary;
use super::transpose::{LONGEST, transposed};
use super::wav;
use crate::text::invalid;
use std::io::{self, Seek, Write};

#[derive(Clone, Copy, Debug, PartialEq, clap::ValueEnum)]
pub enum FileLayout {
    /// One number a line, or an array of one dimension
    Column,
    /// A word a line, or an array with a word a row
    Rows,
    /// As rows, but a .npy file is in Fortran order
    Fortran,
}

/// How numbers are to be written.
#[derive(Clone, Copy, Debug)]
pub struct Style {
    pub format: Format,
    pub element: Element,
    pub layout: FileLayout,
    pub n: usize,
}

impl Style {
    /// Refuses a type or a shape that the form does not have.
    pub fn check(&self) -> Result<(), &'static str> {
        match self.format {
            Format::Wav if !wav::can_hold(self.element) => {
                Err("the types of WAV are uint8, int16, int24, int32, float32 and float64")
            }
            Format::Wav if self.layout != FileLayout::Column => {
                Err("--layout is for .npy and text")
            }
            Format::Npy if self.element.size() == 3 => Err("int24 is for WAV"),
            _ => Ok(()),
        }
    }

    /// Refuses a count of numbers that is too large for the form.
    pub fn check_count(&self, count: u64) -> io::Result<()> {
        let is_transposed = self.format == Format::Npy && self.layout == FileLayout::Fortran;
        if is_transposed && count.saturating_mul(self.element.size() as u64) > LONGEST {
            return Err(invalid(
                "the output passes the limit of 1 GiB for Fortran order: use --layout rows",
            ));
        }
        Ok(())
    }

    /// The bytes for whole words of cells.
    pub fn render_cells(&self, cells: Vec<u8>) -> io::Result<Vec<u8>> {
        if self.element == Element::U8 && !matches!(self.format, Format::Text(_)) {
            return Ok(cells);
        }
        match self.render(&cells.into_iter().map(f64::from).collect::<Vec<_>>())? {
            (bytes, 0) => Ok(bytes),
            _ => Err(invalid(format!("the levels do not fit the type {}", self.element))),
        }
    }

    /// The bytes for whole words, and how many values an integer type has clipped.
    pub fn render(&self, values: &[f64]) -> io::Result<(Vec<u8>, usize)> {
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
            (Vec::new(), if self.layout == FileLayout::Column { 1 } else { self.n });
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

/// Takes rendered numbers to a writer. Where a header states their length, they wait in a temporary file.
pub struct Sink<W> {
    style: Style,
    out: W,
    waiting: Option<Temporary>,
    length: u64,
}

impl<W: Write> Sink<W> {
    pub fn new(style: Style, out: W) -> io::Result<Self> {
        let waiting =
            matches!(style.format, Format::Npy | Format::Wav).then(Temporary::new).transpose()?;
        Ok(Self { style, out, waiting, length: 0 })
    }

    pub fn write(&mut self, rendered: &[u8]) -> io::Result<()> {
        self.length += rendered.len() as u64;
        self.style.check_count(self.length / self.style.element.size() as u64)?;
        match &mut self.waiting {
            Some(file) => file.write_all(rendered),
            None => self.out.write_all(rendered),
        }
    }

    pub fn finish(mut self) -> io::Result<W> {
        let Some(mut file) = self.waiting else { return Ok(self.out) };
        let Style { format, element, layout, n } = self.style;
        file.rewind()?;
        if format == Format::Wav {
            self.out.write_all(&wav::header(element, self.length))?;
            io::copy(&mut file, &mut self.out)?;
            // A chunk is padded to an even length.
            self.out.write_all(&[0][..self.length as usize % 2])?;
            return Ok(self.out);
        }
        let (count, width) = (self.length / element.size() as u64, n as u64);
        if layout != FileLayout::Column && !count.is_multiple_of(width) {
            return Err(invalid(format!("{count} numbers do not make whole rows of n = {n}")));
        }
        let shape =
            if layout == FileLayout::Column { vec![count] } else { vec![count / width, width] };
        self.out.write_all(
            &Header { element, fortran_order: layout == FileLayout::Fortran, shape }.to_bytes(),
        )?;
        if layout == FileLayout::Fortran {
            io::copy(
                &mut transposed(file, (count / width) as usize, n, element.size()),
                &mut self.out,
            )?;
        } else {
            io::copy(&mut file, &mut self.out)?;
        }
        Ok(self.out)
    }
}
