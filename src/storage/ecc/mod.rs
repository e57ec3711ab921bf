//! Error correction on a page's symbols: one trait, with two schemes behind it.

mod layout;
mod ldpc;
mod reed_solomon;
mod scheme;

pub(super) use layout::{Layout, count_differences};
pub(super) use scheme::{Budget, Judge, ParityScheme, Repair};

use crate::Error;
use crate::memory::{boxed, collected};
use crate::names::by_name;
use alloc::{boxed::Box, vec::Vec};

/// The schemes whose pages a codec reads. It writes with the first.
pub(super) type Schemes = Vec<(Ecc, Box<dyn ParityScheme>)>;

/// Each line has a variant of [`Ecc`], its name, its type, and the older schemes that its codecs also read.
macro_rules! schemes {
    ($($(#[$meta:meta])* $variant:ident = $name:literal, $scheme:ty $(, reads $older:ident)*;)*) => {
        /// What a page's parity words hold. All schemes take the same cells.
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum Ecc {
            $($(#[$meta])* $variant,)*
        }

        impl Ecc {
            /// Every scheme, the oldest first.
            pub const ALL: &'static [Self] = &[$(Self::$variant),*];

            /// The name on the command line, such as `rs` or `ldpc`.
            #[must_use]
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)*
                }
            }

            #[inline(always)]
            fn scheme(self, layout: Layout) -> Result<(Self, Box<dyn ParityScheme>), Error> {
                match self {
                    $(Self::$variant => Ok((self, boxed(<$scheme>::new(layout)?)?)),)*
                }
            }

            /// The function that builds a codec's schemes. It is a pointer, so that a program links only the schemes
            /// that it names.
            #[inline(always)]
            pub(super) fn schemes(self) -> fn(Layout) -> Result<Schemes, Error> {
                match self {
                    $(Self::$variant => |layout| match layout.parts[1].words {
                        // Without parity words all schemes write the same pages, which count as Reed–Solomon's.
                        0 => Ok(collected([Self::ReedSolomon.scheme(layout)?])?),
                        _ => Ok(collected([Self::$variant.scheme(layout)? $(, Self::$older.scheme(layout)?)*])?),
                    },)*
                }
            }
        }
    };
}

// A flash store records a scheme's place in this list, so new ones go at the end. The command and the search read
// with the last, which must therefore read all the others.
schemes! {
    /// Interleaved Reed–Solomon codes. They need the least memory, and repair the longest run of erased words.
    #[default]
    ReedSolomon = "rs", reed_solomon::ReedSolomon;
    /// A low-density parity-check code, decoded from soft values. It stands far more noise.
    Ldpc = "ldpc", ldpc::Ldpc, reads ReedSolomon;
}

by_name!(Ecc, "ecc");
