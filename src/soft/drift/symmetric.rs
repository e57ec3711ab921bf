//! Symmetric 2 × 2 matrices.

/// The matrix with the diagonal `a`, `c`, and `b` beside it.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Symmetric {
    pub a: f64,
    pub b: f64,
    pub c: f64,
}

impl Symmetric {
    pub(super) fn outer([x, y]: [f64; 2]) -> Self {
        Self { a: x * x, b: x * y, c: y * y }
    }

    /// M + `factor`·`other`.
    pub(super) fn plus(self, factor: f64, other: Self) -> Self {
        Self {
            a: self.a + factor * other.a,
            b: self.b + factor * other.b,
            c: self.c + factor * other.c,
        }
    }

    pub(super) fn scaled(self, factor: f64) -> Self {
        Self::default().plus(factor, self)
    }

    pub(super) fn trace(self) -> f64 {
        self.a + self.c
    }

    pub(super) fn determinant(self) -> f64 {
        self.a * self.c - self.b * self.b
    }

    pub(super) fn inverse(self) -> Self {
        Self { a: self.c, b: -self.b, c: self.a }.scaled(1.0 / self.determinant())
    }

    pub(super) fn times(self, [x, y]: [f64; 2]) -> [f64; 2] {
        [self.a * x + self.b * y, self.b * x + self.c * y]
    }

    /// vᵀ·M·v.
    pub(super) fn form(self, [x, y]: [f64; 2]) -> f64 {
        self.a * x * x + 2.0 * self.b * x * y + self.c * y * y
    }

    /// M·`middle`·M.
    pub(super) fn around(self, middle: Self) -> Self {
        let [x, y] = middle.times([self.b, self.c]);
        Self {
            a: middle.form([self.a, self.b]),
            b: self.a * x + self.b * y,
            c: self.b * x + self.c * y,
        }
    }
}
