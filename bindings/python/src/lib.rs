//! The native half of `pearson_codes`. The Python half checks arguments, makes arrays flat and
//! contiguous, and allocates the results.
#![forbid(unsafe_code)]

mod channel;
mod codec;
mod detect;
mod pages;
mod sim;
mod support;
mod thresholds;

#[pyo3::pymodule]
mod _native {
    #[pymodule_export]
    use crate::channel::{Channel, MeasuredCells};
    #[pymodule_export]
    use crate::codec::{Codebook, Decoder, Encoder};
    #[pymodule_export]
    use crate::detect::{Detector, SoftDetector, fit};
    #[pymodule_export]
    use crate::pages::{PageCodec, decode_pages};
    #[pymodule_export]
    use crate::sim::{design, page_rate, simulate_pages, simulate_words, word_rates};
    #[pymodule_export]
    use crate::thresholds::ThresholdReader;

    #[pymodule_init]
    fn init(module: &pyo3::Bound<'_, pyo3::types::PyModule>) -> pyo3::PyResult<()> {
        crate::support::prepare(module.py())
    }
}
