//! Input that knows its name, and output that appears whole or not at all.

use crate::failure::Failure;
use crate::forms::{self, Bytes};
use crate::{interrupt, terminal};
use flate2::{Compression, write::GzEncoder};
use std::fs::{self, File};
use std::io::{self, BufWriter, IsTerminal, Write};
use std::path::{Path, PathBuf};
use tempfile::TempPath;

/// The path, unless it stands for a standard stream.
pub(crate) fn named(path: Option<&Path>) -> Option<&Path> {
    path.filter(|path| path.as_os_str() != "-")
}

pub(crate) struct Input {
    pub(crate) name: String,
    pub(crate) bytes: Bytes,
}

impl Input {
    pub(crate) fn open(path: Option<&Path>) -> Result<Self, Failure> {
        let Some(path) = named(path) else {
            return Ok(Self { name: "standard input".into(), bytes: Box::new(io::stdin()) });
        };
        let name = path.display().to_string();
        let file = File::open(path).map_err(|error| Failure::file(&name, error))?;
        Ok(Self { name, bytes: Box::new(file) })
    }

    /// Shows how much has been read, if that cannot collide with results or with another command's bar.
    pub(crate) fn open_with_progress(
        path: Option<&Path>,
        output: &Output,
    ) -> Result<Self, Failure> {
        let mut input = Self::open(path)?;
        let length = named(path)
            .and_then(|path| fs::metadata(path).ok())
            .filter(fs::Metadata::is_file)
            .map(|file| file.len());
        let template = match length {
            _ if output.is_terminal() => return Ok(input),
            Some(_) => "{wide_bar} {bytes} of {total_bytes}, {bytes_per_sec}, {eta} left",
            None if output.replaces.is_some() => "{spinner} {bytes} read, {bytes_per_sec}",
            None => return Ok(input),
        };
        input.bytes = Box::new(terminal::progress(length, template).wrap_read(input.bytes));
        Ok(input)
    }

    /// The whole input as text, whatever its encoding.
    pub(crate) fn into_text(self) -> Result<String, Failure> {
        let lines = forms::Lines::open(self.bytes)
            .and_then(|lines| lines.map(|line| Ok(line?.1 + "\n")).collect());
        lines.map_err(|error| Failure::file(&self.name, error))
    }
}

enum Stream {
    Standard(BufWriter<io::Stdout>),
    Plain(BufWriter<File>),
    Gzip(BufWriter<GzEncoder<File>>),
}

pub(crate) struct Output {
    name: String,
    stream: Stream,
    /// The temporary file that is being written, and the place that it takes at the end.
    replaces: Option<(TempPath, PathBuf)>,
}

impl Output {
    /// Compresses if the name ends in `.gz`.
    pub(crate) fn create(path: Option<&Path>) -> Result<Self, Failure> {
        Self::open(path, path.is_some_and(forms::is_gzip_path))
    }

    /// For bytes that must arrive as they are, whatever the file is called.
    pub(crate) fn create_verbatim(path: Option<&Path>) -> Result<Self, Failure> {
        Self::open(path, false)
    }

    fn open(path: Option<&Path>, gzip: bool) -> Result<Self, Failure> {
        let Some(path) = named(path) else {
            // In a pipe of 64 KiB, writer and reader mostly wait for each other. Anything else refuses this.
            #[cfg(target_os = "linux")]
            let _ = rustix::pipe::fcntl_setpipe_size(io::stdout(), 1 << 20);
            return Ok(Self {
                name: "standard output".into(),
                stream: Stream::Standard(BufWriter::new(io::stdout())),
                replaces: None,
            });
        };
        let name = path.display().to_string();
        let (file, replaces) = stand_in_for(path).map_err(|error| Failure::file(&name, error))?;
        let stream = if gzip {
            Stream::Gzip(BufWriter::new(GzEncoder::new(file, Compression::fast())))
        } else {
            Stream::Plain(BufWriter::new(file))
        };
        Ok(Self { name, stream, replaces })
    }

    pub(crate) fn is_terminal(&self) -> bool {
        matches!(self.stream, Stream::Standard(_)) && io::stdout().is_terminal()
    }

    /// Makes the output appear. Dropping it instead leaves any existing file as it was.
    pub(crate) fn commit(self) -> Result<(), Failure> {
        terminal::end_progress();
        interrupt::check()?;
        let finish = || {
            let file = match self.stream {
                Stream::Standard(mut stream) => return stream.flush(),
                Stream::Plain(stream) => stream.into_inner()?,
                Stream::Gzip(stream) => stream.into_inner()?.finish()?,
            };
            let Some((temporary, path)) = self.replaces else { return Ok(()) };
            file.sync_all()?;
            Ok(temporary.persist(path)?)
        };
        Ok(finish().map_err(|error| with_name(&self.name, &error))?)
    }

    fn stream(&mut self) -> &mut dyn Write {
        match &mut self.stream {
            Stream::Standard(stream) => stream,
            Stream::Plain(stream) => stream,
            Stream::Gzip(stream) => stream,
        }
    }
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.stream().write(bytes).map_err(|error| with_name(&self.name, &error))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.stream().flush().map_err(|error| with_name(&self.name, &error))
    }
}

fn with_name(name: &str, error: &io::Error) -> io::Error {
    io::Error::new(error.kind(), format!("{name}: {error}"))
}

/// A new file beside the real one, with its permissions. Devices and pipes are written directly.
fn stand_in_for(path: &Path) -> io::Result<(File, Option<(TempPath, PathBuf)>)> {
    let existing = fs::metadata(path).ok();
    if let Some(metadata) = &existing {
        // This fails for a file that the user may not write, which renaming alone would not respect.
        let file = File::options().write(true).open(path)?;
        if !metadata.is_file() {
            return Ok((file, None));
        }
    }
    let path = fs::canonicalize(path).or_else(|_| std::path::absolute(path))?;
    let mut registered = interrupt::temporary_files();
    let (file, temporary) = tempfile::Builder::new()
        .prefix(".pearson-")
        .make_in(path.parent().unwrap_or(&path), |path| File::create_new(path))?
        .into_parts();
    registered.push(temporary.to_path_buf());
    if let Some(metadata) = existing {
        file.set_permissions(metadata.permissions())?;
    }
    Ok((file, Some((temporary, path))))
}
