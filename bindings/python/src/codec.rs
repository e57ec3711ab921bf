//! Codebooks, and bits to cells and back. Big numbers cross as little-endian bytes.

use crate::support::{Pool, Samples, detached, invalid, with_slice};
use numpy::{PyReadonlyArray1, PyReadwriteArray1};
use pearson_codes::bitvec::prelude::*;
use pearson_codes::{self as pc, BigUint};
use pyo3::prelude::*;

#[pyclass(frozen)]
pub(crate) struct Codebook(pub(crate) pc::Codebook);

#[pymethods]
impl Codebook {
    #[new]
    fn new(py: Python<'_>, family: &str, q: usize, n: usize, references: &[u8]) -> PyResult<Self> {
        let book = detached(py, || match family {
            "optimal" => pc::Codebook::optimal(q, n),
            "pilots" => pc::Codebook::pilots(q, n),
            "balanced" => pc::Codebook::balanced(q, n),
            _ => pc::Codebook::t_constrained(q, n, references),
        })?;
        book.map(Self).map_err(invalid)
    }

    fn name(&self) -> String {
        self.0.to_string()
    }

    fn size(&self) -> Vec<u8> {
        self.0.size().to_bytes_le()
    }

    fn bits_per_word(&self) -> usize {
        self.0.bits_per_word()
    }

    fn redundancy(&self) -> f64 {
        self.0.redundancy()
    }

    fn is_pearson_code(&self) -> bool {
        self.0.is_pearson_code()
    }

    fn contains(&self, word: &[u8]) -> bool {
        self.0.contains(word)
    }

    fn rank(&self, py: Python<'_>, word: &[u8]) -> PyResult<Vec<u8>> {
        detached(py, || self.0.rank(word))?.map(|rank| rank.to_bytes_le()).map_err(invalid)
    }

    fn unrank(&self, py: Python<'_>, rank: &[u8]) -> PyResult<Vec<u8>> {
        detached(py, || self.0.unrank(&BigUint::from_bytes_le(rank)))?.map_err(invalid)
    }
}

#[pyclass(frozen)]
pub(crate) struct Encoder(Pool<pc::Encoder>);

#[pymethods]
impl Encoder {
    #[new]
    fn new(py: Python<'_>, book: &Codebook, scrambling: bool, group: usize) -> PyResult<Self> {
        let encoder = detached(py, || pc::Encoder::from_codebook(&book.0)?.with_group(group))?;
        Ok(Self(Pool::new(encoder.map_err(invalid)?.with_scrambling(scrambling))))
    }

    fn encoded_len(&self, bits: usize) -> PyResult<usize> {
        self.0.original.encoded_len(bits).map_err(invalid)
    }

    /// Encodes the first so many bits of the bytes.
    fn encode(
        &self,
        py: Python<'_>,
        bytes: PyReadonlyArray1<'_, u8>,
        bits: usize,
        mut cells: PyReadwriteArray1<'_, u8>,
    ) -> PyResult<()> {
        let (bytes, cells) = (bytes.as_slice()?, cells.as_slice_mut()?);
        let encode = |encoder: &mut pc::Encoder| match bits % 8 {
            0 => encoder.encode_bytes_into(bytes, cells),
            _ => {
                encoder.encode_into(&bytes.view_bits::<Msb0>()[..bits.min(8 * bytes.len())], cells)
            }
        };
        detached(py, || self.0.lend(encode))?.map_err(invalid)
    }
}

#[pyclass(frozen)]
pub(crate) struct Decoder(Pool<pc::Decoder>);

#[pymethods]
impl Decoder {
    #[new]
    fn new(py: Python<'_>, book: &Codebook, scrambling: bool, group: usize) -> PyResult<Self> {
        let decoder = detached(py, || pc::Decoder::from_codebook(&book.0)?.with_group(group))?;
        Ok(Self(Pool::new(decoder.map_err(invalid)?.with_scrambling(scrambling))))
    }

    fn max_decoded_len(&self, samples: usize) -> PyResult<usize> {
        self.0.original.max_decoded_len(samples).map_err(invalid)
    }

    /// Returns the number of bits, or with `whole_bytes` that of bytes.
    fn decode(
        &self,
        py: Python<'_>,
        samples: Samples<'_>,
        mut bytes: PyReadwriteArray1<'_, u8>,
        whole_bytes: bool,
    ) -> PyResult<usize> {
        let bytes = bytes.as_slice_mut()?;
        with_slice!(samples => {
            let decode = |decoder: &mut pc::Decoder| match whole_bytes {
                true => decoder.decode_bytes_into(samples, bytes),
                false => decoder.decode_into(samples, bytes.view_bits_mut::<Msb0>()),
            };
            detached(py, || self.0.lend(decode))?.map_err(invalid)
        })
    }
}
