//! From bits to words and back.

mod bits;
mod decoder;
mod encoder;
mod groups;
mod keystream;
mod packer;

pub(crate) use bits::{BitReader, BitWriter};
pub use decoder::Decoder;
pub use encoder::Encoder;
pub(crate) use keystream::splitmix;
pub(crate) use packer::Packer;

#[track_caller]
fn or_panic<T>(built: Result<T, crate::Error>) -> T {
    match built {
        Ok(value) => value,
        Err(error) => panic!("{error}"),
    }
}
