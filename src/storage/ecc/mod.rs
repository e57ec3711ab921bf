//! Error correction on a page's symbols: one trait, with two schemes behind it.

mod layout;
mod ldpc;
mod reed_solomon;
mod scheme;

pub(super) use layout::Layout;
pub use scheme::Ecc;
pub(super) use scheme::{Budget, Judge, ParityScheme, Repair};

use crate::Error;
use alloc::{boxed::Box, vec, vec::Vec};
use ldpc::Ldpc;
use reed_solomon::ReedSolomon;

/// The schemes whose pages a codec reads. It writes with the first.
pub(super) type Schemes = Vec<Box<dyn ParityScheme>>;

/// What builds the list. It is a pointer, so that a program links only the schemes that it names.
#[inline(always)]
pub(super) fn schemes(ecc: Ecc) -> fn(Layout) -> Result<Schemes, Error> {
    match ecc {
        Ecc::ReedSolomon => |layout| Ok(vec![Box::new(ReedSolomon::new(layout))]),
        Ecc::Ldpc => |layout| {
            let older = Box::new(ReedSolomon::new(layout));
            // Without parity words the schemes write the same pages, which count as Reed–Solomon's.
            Ok(match layout.parts[1].words {
                0 => vec![older],
                _ => vec![Box::new(Ldpc::new(layout)?), older],
            })
        },
    }
}
