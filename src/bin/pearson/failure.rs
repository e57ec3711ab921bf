//! Why a command ended early, and the exit status that says so.

use crate::terminal;
use std::fmt::Display;
use std::io;
use std::process::ExitCode;

pub(crate) const INTERRUPTED: u8 = 130;

#[derive(Debug)]
pub(crate) enum Failure {
    /// Input that cannot be read, or output that cannot be written.
    File(String),
    Usage(String),
    /// Samples that were read, but are not a whole stream of pages.
    Damaged(String),
    Interrupted,
    ClosedPipe,
}

impl Failure {
    pub(crate) fn usage(cause: impl Display) -> Self {
        Self::Usage(cause.to_string())
    }

    pub(crate) fn file(name: impl Display, cause: impl Display) -> Self {
        Self::File(format!("{name}: {cause}"))
    }

    pub(crate) fn report(self) -> ExitCode {
        let (status, message) = match self {
            Self::ClosedPipe => return ExitCode::SUCCESS,
            Self::Interrupted => return INTERRUPTED.into(),
            Self::File(message) => (1, message),
            Self::Usage(message) => (2, message),
            Self::Damaged(message) => (3, message),
        };
        terminal::error(&message);
        status.into()
    }
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        if error.kind() == io::ErrorKind::BrokenPipe {
            Self::ClosedPipe
        } else {
            Self::File(error.to_string())
        }
    }
}
