use super::identity::{check_apart, named};
use super::output::Output;
use crate::failure::Failure;
use crate::terminal;
use pearson_codes::forms::ByteStream;
use std::fs::{self, File};
use std::io;
use std::path::Path;

pub(crate) struct Input {
    pub(crate) name: String,
    pub(crate) bytes: ByteStream,
    /// In bytes, if it is a file.
    pub(crate) length: Option<u64>,
}

impl Input {
    pub(crate) fn open(path: Option<&Path>) -> Result<Self, Failure> {
        let Some(path) = named(path) else {
            return Ok(Self {
                name: "standard input".into(),
                bytes: Box::new(io::stdin()),
                length: None,
            });
        };
        let name = path.display().to_string();
        let file = File::open(path).map_err(|error| Failure::file(&name, error))?;
        let length = file.metadata().ok().filter(fs::Metadata::is_file).map(|file| file.len());
        Ok(Self { name, bytes: Box::new(file), length })
    }

    /// Opens input that is read while the output is written. It shows how much has been read, if that cannot collide
    /// with results or with another command's bar.
    pub(crate) fn open_with_progress(
        path: Option<&Path>,
        output: &Output,
    ) -> Result<Self, Failure> {
        if !output.is_replacement() {
            check_apart(path, output.path())?;
        }
        let mut input = Self::open(path)?;
        let template = match input.length {
            _ if output.is_terminal() => return Ok(input),
            Some(_) => "{wide_bar} {bytes} of {total_bytes}, {bytes_per_sec}, {eta} left",
            None if output.is_replacement() => "{spinner} {bytes} read, {bytes_per_sec}",
            None => return Ok(input),
        };
        input.bytes = Box::new(terminal::progress(input.length, template).wrap_read(input.bytes));
        Ok(input)
    }
}
