/// The gain and offset of one word.
#[derive(Clone, Copy)]
pub(super) struct Mismatch {
    pub(super) gain: f64,
    pub(super) offset: f64,
}
