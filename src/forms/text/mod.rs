//! Tables in text. The first lines decide dialect, start and columns; every later line is held to them.
//!
//! Each file builds on those before it: `lines`, `fields`, `body`, `dialect`, `table`, `samples`.

mod body;
mod dialect;
mod fields;
mod lines;
mod octave;
mod samples;
mod table;

pub use fields::{Field, without_comment};
pub use lines::Lines;
pub(super) use samples::open;
pub use table::{Row, Table};
