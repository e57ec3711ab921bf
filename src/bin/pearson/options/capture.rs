//! How cells lie in a capture.

use crate::failure::Failure;
use crate::lists;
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
    /// Each cell lasts for K samples, such as 10 or 2.7, up to 1024. From 2.5 on, the clock may be 0.1% off
    #[arg(long, value_name = "K", value_parser = rate)]
    samples_per_cell: Option<f64>,
}

fn rate(text: &str) -> Result<f64, String> {
    let rate = Some(lists::number(text)?).filter(|rate| (1.0..=1024.0).contains(rate));
    rate.ok_or_else(|| "it is outside the limits: 1 to 1024".into())
}

impl CaptureOptions {
    pub(crate) fn are_given(&self) -> bool {
        self.skip.or(self.skip_bytes).is_some() || self.invert || self.samples_per_cell.is_some()
    }

    pub(crate) fn capture(&self) -> Result<Capture, Failure> {
        let capture = Capture::default().with_skip(self.skip.unwrap_or(0)).with_invert(self.invert);
        capture.with_rate(self.samples_per_cell.unwrap_or(1.0)).map_err(Failure::usage)
    }

    pub(crate) fn with_header(&self, request: Request) -> Request {
        Request { skip_bytes: self.skip_bytes, ..request }
    }

    /// Restricts a search to what the flags state.
    pub(crate) fn narrow(&self, search: Search) -> Result<Search, Failure> {
        let search = search.with_least_skip(self.skip.unwrap_or(0));
        let search = if self.invert { search.with_invert(true) } else { search };
        match self.samples_per_cell {
            Some(rate) => search.with_rate(rate).map_err(Failure::usage),
            None => Ok(search),
        }
    }

    /// The flags that describe a capture of the same input.
    pub(crate) fn spell(&self, capture: Capture) -> String {
        let flags = [
            self.skip_bytes.map(|count| format!("--skip-bytes {count}")),
            Some(format!("--skip {}", capture.skip())),
            capture.invert().then(|| "--invert".into()),
            (capture.rate() > 1.0).then(|| format!("--samples-per-cell {}", capture.rate())),
        ];
        Vec::from_iter(flags.into_iter().flatten()).join(" ")
    }
}
