//! How cells lie in a capture.

use crate::failure::Failure;
use pearson_codes::forms::Request;
use pearson_codes::storage::stream::{Capture, Search};

#[derive(clap::Args)]
#[command(next_help_heading = "Reading captures")]
pub(crate) struct CaptureOptions {
    /// Samples to pass over before the first cell
    #[arg(long, value_name = "N")]
    skip: Option<u64>,
    /// Bytes of a header to pass over
    #[arg(long, value_name = "N")]
    skip_bytes: Option<u64>,
    /// Higher levels give lower samples
    #[arg(long)]
    invert: bool,
    /// Each cell lasts for K samples, up to 1024. Those that have settled are averaged
    #[arg(long, value_name = "K")]
    samples_per_cell: Option<usize>,
}

impl CaptureOptions {
    pub(crate) fn are_given(&self) -> bool {
        self.skip.or(self.skip_bytes).is_some() || self.invert || self.samples_per_cell.is_some()
    }

    pub(crate) fn capture(&self) -> Result<Capture, Failure> {
        let capture = Capture::default().with_skip(self.skip.unwrap_or(0)).with_invert(self.invert);
        capture.with_samples_per_cell(self.samples_per_cell.unwrap_or(1)).map_err(Failure::usage)
    }

    pub(crate) fn with_header(&self, request: Request) -> Request {
        Request { skip_bytes: self.skip_bytes, ..request }
    }

    /// What is given need not be sought.
    pub(crate) fn narrow(&self, search: Search) -> Result<Search, Failure> {
        let search = search.with_least_skip(self.skip.unwrap_or(0));
        let search = if self.invert { search.with_invert(true) } else { search };
        match self.samples_per_cell {
            Some(count) => search.with_samples_per_cell(count).map_err(Failure::usage),
            None => Ok(search),
        }
    }

    /// The flags that describe a capture of the same input.
    pub(crate) fn spell(&self, capture: Capture) -> String {
        let flags = [
            self.skip_bytes.map(|count| format!("--skip-bytes {count}")),
            Some(format!("--skip {}", capture.skip())),
            capture.invert().then(|| "--invert".into()),
            (capture.samples_per_cell() > 1)
                .then(|| format!("--samples-per-cell {}", capture.samples_per_cell())),
        ];
        Vec::from_iter(flags.into_iter().flatten()).join(" ")
    }
}
