//! One module for each command: its options, and what it does with them.

pub(crate) mod channel;
pub(crate) mod decode;
pub(crate) mod design;
pub(crate) mod detect;
pub(crate) mod encode;
pub(crate) mod info;
pub(crate) mod merge;
pub(crate) mod rank;
pub(crate) mod simulate;
