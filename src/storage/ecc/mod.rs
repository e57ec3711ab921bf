//! Error correction on a page's symbols: one trait, with two schemes behind it.

mod layout;
mod ldpc;
mod reed_solomon;
mod scheme;

pub(super) use layout::{Layout, count_differences};
pub use scheme::Ecc;
pub(super) use scheme::{Budget, Judge, ParityScheme, Repair};

use crate::Error;
use crate::memory::{boxed, collected};
use alloc::{boxed::Box, vec::Vec};
use ldpc::Ldpc;
use reed_solomon::ReedSolomon;

/// The schemes whose pages a codec reads. It writes with the first.
pub(super) type Schemes = Vec<Box<dyn ParityScheme>>;

/// What builds the list. It is a pointer, so that a program links only the schemes that it names.
#[inline(always)]
pub(super) fn schemes(ecc: Ecc) -> fn(Layout) -> Result<Schemes, Error> {
    match ecc {
        Ecc::ReedSolomon => reed_solomon,
        Ecc::Ldpc => |layout| match layout.parts[1].words {
            // Without parity words the schemes write the same pages, which count as Reed–Solomon's.
            0 => reed_solomon(layout),
            _ => Ok(collected([listed(Ldpc::new(layout)?)?, listed(ReedSolomon::new(layout)?)?])?),
        },
    }
}

fn reed_solomon(layout: Layout) -> Result<Schemes, Error> {
    Ok(collected([listed(ReedSolomon::new(layout)?)?])?)
}

fn listed(scheme: impl ParityScheme + 'static) -> Result<Box<dyn ParityScheme>, Error> {
    Ok(boxed(scheme)?)
}
