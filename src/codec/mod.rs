//! From bits to words and back.

mod bits;
mod decoder;
mod encoder;
mod groups;
mod keystream;
mod packer;
mod splitmix;

pub(crate) use bits::{BitReader, BitWriter};
pub use decoder::Decoder;
pub use encoder::Encoder;
pub(crate) use packer::Packer;
pub(crate) use splitmix::splitmix;

#[track_caller]
fn or_panic<T>(built: Result<T, crate::Error>) -> T {
    match built {
        Ok(value) => value,
        Err(error) => panic!("{error}"),
    }
}
