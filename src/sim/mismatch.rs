/// The gain and offset of one word.
#[derive(Clone, Copy)]
pub(super) struct Mismatch {
    pub(super) gain: f64,
    pub(super) offset: f64,
}

impl Mismatch {
    pub(super) const NONE: Self = Self { gain: 1.0, offset: 0.0 };
}
