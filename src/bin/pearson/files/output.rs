use super::identity::named;
use super::replacement::Replacement;
use crate::failure::Failure;
use crate::{interrupt, terminal};
use flate2::{Compression, write::GzEncoder};
use pearson_codes::forms;
use std::fs::File;
use std::io::{self, BufWriter, ErrorKind, IsTerminal, Write};
use std::path::{Path, PathBuf};

enum Stream {
    Standard(BufWriter<io::Stdout>),
    Plain(BufWriter<File>),
    Gzip(BufWriter<GzEncoder<File>>),
}

pub(crate) struct Output {
    path: Option<PathBuf>,
    stream: Stream,
    replacement: Option<Replacement>,
    outlives_pipe: bool,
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
            // In a pipe of 64 KiB, writer and reader mostly wait for each other. The call fails harmlessly on anything
            // but a pipe.
            #[cfg(target_os = "linux")]
            let _ = rustix::pipe::fcntl_setpipe_size(io::stdout(), 1 << 20);
            let stream = Stream::Standard(BufWriter::new(io::stdout()));
            return Ok(Self { path: None, stream, replacement: None, outlives_pipe: false });
        };
        let (file, replacement) =
            Replacement::begin(path).map_err(|error| Failure::file(path.display(), error))?;
        let stream = if gzip {
            Stream::Gzip(BufWriter::new(GzEncoder::new(file, Compression::fast())))
        } else {
            Stream::Plain(BufWriter::new(file))
        };
        Ok(Self { path: Some(path.into()), stream, replacement, outlives_pipe: false })
    }

    /// While other outputs are still wanted, a closed pipe must not end the command.
    pub(crate) fn beside_others(self, outlives_pipe: bool) -> Self {
        Self { outlives_pipe, ..self }
    }

    pub(super) fn path(&self) -> Option<&Path> {
        self.path.as_deref()
    }

    pub(super) fn is_replacement(&self) -> bool {
        self.replacement.is_some()
    }

    pub(crate) fn is_terminal(&self) -> bool {
        self.path.is_none() && io::stdout().is_terminal()
    }

    /// Makes the output appear. Dropping it instead leaves any existing file as it was.
    pub(crate) fn commit(mut self) -> Result<(), Failure> {
        terminal::end_progress();
        interrupt::check()?;
        if self.path.is_none() {
            return Ok(self.flush()?);
        }
        let finish = || {
            let file = match self.stream {
                Stream::Standard(_) => return Ok(()),
                Stream::Plain(stream) => stream.into_inner()?,
                Stream::Gzip(stream) => stream.into_inner()?.finish()?,
            };
            self.replacement.map_or(Ok(()), |replacement| replacement.commit(&file))
        };
        Ok(finish().map_err(|error| with_name(self.path.as_deref(), &error))?)
    }

    fn attempt<T>(
        &mut self,
        unheard: T,
        action: impl FnOnce(&mut dyn Write) -> io::Result<T>,
    ) -> io::Result<T> {
        let outcome = action(match &mut self.stream {
            Stream::Standard(stream) => stream,
            Stream::Plain(stream) => stream,
            Stream::Gzip(stream) => stream,
        });
        match outcome {
            Err(error) if self.outlives_pipe && error.kind() == ErrorKind::BrokenPipe => {
                Ok(unheard)
            }
            outcome => outcome.map_err(|error| with_name(self.path(), &error)),
        }
    }
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.attempt(bytes.len(), |stream| stream.write(bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.attempt((), |stream| stream.flush())
    }
}

fn with_name(path: Option<&Path>, error: &io::Error) -> io::Error {
    let name = path.unwrap_or(Path::new("standard output")).display();
    io::Error::new(error.kind(), format!("{name}: {error}"))
}
