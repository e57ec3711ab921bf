//! How far a sample lies from the level that it was read as, in a byte.

/// The byte of a sample that lies on its level.
pub(crate) const ON_LEVEL: u8 = 128;
/// The distance from `ON_LEVEL` to the byte of a sample on a threshold, which no byte exceeds. It is also the magnitude
/// of the surest log-likelihood ratio that a page's reader derives from a residual.
pub(crate) const HALF_LEVEL: i8 = 48;

/// The byte is the whole part of residual · `SCALE` + `SHIFT`, for a residual of at most half a level.
pub(super) const SCALE: f32 = 2.0 * HALF_LEVEL as f32;
pub(super) const SHIFT: f32 = ON_LEVEL as f32 + 0.5;
