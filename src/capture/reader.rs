use super::receiver::Receiver;
use crate::storage::PageCodec;
use crate::storage::stream::Report;
use crate::{Error, Sample};
use alloc::{collections::VecDeque, format, string::ToString, vec, vec::Vec};
use std::io::{self, ErrorKind, Read};

/// The number of bytes that are read from the source at a time.
const PIECE: usize = 1 << 16;

/// The bytes of a file of pages, from raw little-endian samples of the type `S`.
///
/// It gives the bytes up to the first bad page, and then fails with [`ErrorKind::InvalidData`]. It ends
/// without an error only if the file was whole.
#[derive(Debug)]
pub struct Reader<R, S> {
    samples: R,
    /// The receiver; `None` once the samples have ended.
    receiver: Option<Receiver<S>>,
    /// The read buffer, whose first `held` bytes are an incomplete sample.
    piece: Vec<u8>,
    held: usize,
    bytes: VecDeque<u8>,
    report: Option<Report>,
}

impl<R: Read, S: Sample> Reader<R, S> {
    /// A reader of `samples`. An LDPC codec reads the files of both schemes.
    ///
    /// # Errors
    ///
    /// As for [`Receiver::new`].
    pub fn new(codec: PageCodec, samples: R) -> Result<Self, Error> {
        Ok(Self::from_receiver(Receiver::new(codec)?, samples))
    }

    /// A reader with a receiver's options. If that salvages, the error comes after all the bytes.
    pub fn from_receiver(receiver: Receiver<S>, samples: R) -> Self {
        Self {
            samples,
            receiver: Some(receiver),
            piece: vec![0; PIECE],
            held: 0,
            bytes: VecDeque::new(),
            report: None,
        }
    }

    /// The report on the file, once the samples have ended.
    pub fn report(&self) -> Option<&Report> {
        self.report.as_ref()
    }

    /// The source of the samples, which has been read ahead of the bytes given so far.
    pub fn into_inner(self) -> R {
        self.samples
    }

    fn fill(&mut self) -> io::Result<()> {
        while let Some(receiver) = self.receiver.as_mut().filter(|_| self.bytes.is_empty()) {
            let count = if receiver.is_done() {
                0
            } else {
                self.samples.read(&mut self.piece[self.held..])?
            };
            let (filled, size) = (self.held + count, size_of::<S>());
            let samples: Vec<S> =
                self.piece[..filled].chunks_exact(size).map(S::from_little_endian).collect();
            self.held = filled % size;
            self.piece.copy_within(filled - self.held..filled, 0);
            receiver.push(&samples, &mut self.bytes)?;
            if let Some(receiver) = self.receiver.take_if(|_| count == 0) {
                self.report = Some(receiver.finish(&mut self.bytes)?);
            }
        }
        Ok(())
    }
}

impl<R: Read, S: Sample> Read for Reader<R, S> {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        self.fill()?;
        let problem = match &self.report {
            _ if !self.bytes.is_empty() => return self.bytes.read(bytes),
            None => "an earlier read of this file of pages has failed".into(),
            Some(report) => match (report.damage.first(), report.missing_from) {
                (Some(damage), _) => report
                    .diagnosis
                    .map_or_else(|| damage.to_string(), |seen| format!("{damage}; {seen}")),
                (None, Some(page)) => format!(
                    "the file's last page was not found: it may be truncated, from page {page} on"
                ),
                (None, None) => return Ok(0),
            },
        };
        Err(io::Error::new(ErrorKind::InvalidData, problem))
    }
}
