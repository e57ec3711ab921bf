//! Branch and bound over scale and shift. `docs/detection.md` has the proofs.
//!
//! A word x has a correlation above ρ > 0 exactly when, at some point (t, s) with t > 0,
//!
//! ```text
//! H(x; t, s) = ρ²t² − 2t·cov(x, z) + var(x) + (s − mean(x))²
//! ```
//!
//! is negative. The word that minimises H at a point is the nearest one, whatever ρ is, and the
//! minimum less ρ²t² + s² is concave. So four corners bound it on a whole rectangle.

use super::nearest::{Moments, Nearest};
use crate::Codebook;
use crate::codebook::{Family, reduce_to_twin};
use crate::detect::point::{Hint, Point};
use crate::interrupt;
use alloc::vec::Vec;
use fearless_simd::Level;

/// Round-and-regress steps after each improvement. They only speed up the search.
const POLISHING_STEPS: usize = 16;
/// Wider windows of shifts are searched as one.
const WIDEST_WINDOW: f64 = 0.3;

/// The search goes depth first, and keeps one rectangle for each halving. Sides begin below 2⁹, and the
/// tolerance drops a rectangle long before they reach 2⁻⁵⁵.
pub(super) const MAX_HALVINGS: usize = 2 * (9 + 55);

#[derive(Clone, Copy)]
pub(super) struct Rectangle {
    t: [f64; 2],
    s: [f64; 2],
    /// H − ρ²t² at the corners, indexed by t and then s. It does not depend on ρ.
    rest: [[f64; 2]; 2],
}

pub(super) struct Search<'a> {
    book: &'a Codebook,
    simd: Level,
    nearest: &'a mut Nearest,
    /// The best word so far.
    best: Option<Moments>,
    best_square: f64,
    /// The correlation to beat: the best so far plus the tolerance.
    target: f64,
    /// Bounds the rounding error in H, relative to (ρ²t² + H) / ρ.
    rounding: f64,
}

impl<'a> Search<'a> {
    pub(super) fn new(book: &'a Codebook, simd: Level, nearest: &'a mut Nearest) -> Self {
        // A covariance sums n terms; 2,048 units cover the thresholds and all other steps.
        let rounding = 2.0 * f64::EPSILON * (book.n() + 2048) as f64;
        Self { book, simd, nearest, best: None, best_square: 0.0, target: 0.0, rounding }
    }

    /// Writes the best codeword. `start` must round to a word with positive correlation.
    pub(super) fn run(
        mut self,
        start: Point,
        hint: Option<Hint>,
        stack: &mut Vec<Rectangle>,
        word: &mut [u8],
    ) {
        self.visit(start);
        stack.clear();
        let hint = self.applicable(hint);
        if let Some([t, s]) = self.domain(hint) {
            self.cover(t, s, hint, stack);
        }
        let mut steps = 0;
        while let Some(rectangle) = stack.pop() {
            steps += 1;
            interrupt::poll_at(steps, self.book.n());
            if self.target < 1.0 && self.may_hold_better(&rectangle) {
                stack.extend(self.halve(&rectangle));
            }
        }
        // At a word's own best point, no nearest word is worse than it.
        self.nearest.write(self.best.map_or(start, best_point), word);
        if self.book.family() == Family::Optimal {
            reduce_to_twin(word);
        }
    }

    /// Returns H − ρ²t² at a point, and learns from the word there.
    #[inline]
    fn visit(&mut self, point: Point) -> f64 {
        let word = self.nearest.moments(self.simd, point);
        if self.is_better(word) {
            self.adopt(word);
        }
        word.variance + (point.s - word.mean) * (point.s - word.mean)
            - 2.0 * point.t * word.covariance
    }

    #[inline]
    fn is_better(&self, word: Moments) -> bool {
        let beats_rounding = self.best_square * (1.0 + 4.0 * f64::EPSILON);
        word.variance > 0.0
            && word.covariance * word.covariance.abs() > beats_rounding * word.variance
    }

    fn adopt(&mut self, mut word: Moments) {
        for _ in 0..POLISHING_STEPS {
            self.best = Some(word);
            self.best_square = word.covariance * word.covariance / word.variance;
            word = self.nearest.moments(self.simd, best_point(word));
            if !self.is_better(word) {
                break;
            }
        }
        // With this tolerance every small enough rectangle is dropped. The slack grows as 1/ρ, so the
        // target must also stay clear of 0, which only pilots that read the wrong way round approach.
        self.target =
            (libm::sqrt(self.best_square) + 4.0 * self.rounding).max(16.0 * self.rounding);
    }

    /// A hint about less misfit than the best word's says nothing of its rivals.
    fn applicable(&self, hint: Option<Hint>) -> Option<Hint> {
        hint.filter(|hint| 1.0 - self.best_square <= hint.misfit)
    }

    /// Scales and shifts that hold the best point of the best word, if that beats the target.
    fn domain(&self, hint: Option<Hint>) -> Option<[[f64; 2]; 2]> {
        if self.best.is_none() || self.target >= 1.0 {
            return None;
        }
        let (n, top) = (self.book.n() as f64, (self.book.q() - 1) as f64);
        let misfit = 1.0 - self.best_square;
        // t = √var(x) / ρ, and (n − 1)/n² ≤ var(x) ≤ (q − 1)²/4.
        let mut t = [libm::sqrt(n - 1.0) / n, top / (2.0 * self.target)];
        if let Some(hint) = hint {
            t = [t[0].max(hint.scales[0]), t[1].min(hint.scales[1])];
        }
        // No residual t·z + s − x exceeds t·√(n(1 − ρ²)), and x stays within the alphabet.
        let reach = libm::sqrt(n * misfit);
        let (down, up) = (-self.nearest.z.lowest - reach, self.nearest.z.highest - reach);
        let mut s = [(t[0] * down).max(0.0), top - (t[0] * up).max(0.0)];
        if self.book.family() == Family::Optimal {
            s[1] = s[1].min(0.5 - t[1] * self.nearest.z.lowest);
        }
        // Widened far beyond any rounding error.
        let (t, s) = ([t[0] * 0.999, t[1] * 1.001], [s[0] - 0.001, s[1] + 0.001]);
        (t[0] < t[1] && s[0] < s[1]).then_some([t, s])
    }

    /// Lists rectangles that cover what the hint leaves of the domain.
    fn cover(&mut self, t: [f64; 2], s: [f64; 2], hint: Option<Hint>, stack: &mut Vec<Rectangle>) {
        let mut list = |s: [f64; 2]| {
            let rest = t.map(|t| s.map(|s| self.visit(Point { t, s })));
            stack.push(Rectangle { t, s, rest });
        };
        let Some(Hint { guess, shift, .. }) = hint.filter(|hint| hint.shift < WIDEST_WINDOW) else {
            return list(s);
        };
        let mut middle = guess.s + libm::ceil(s[0] - shift - guess.s);
        while middle - shift < s[1] {
            list([s[0].max(middle - shift), s[1].min(middle + shift)]);
            middle += 1.0;
        }
    }

    #[inline]
    fn may_hold_better(&self, rectangle: &Rectangle) -> bool {
        let Rectangle { t, s, .. } = *rectangle;
        // The best word of P is the rounding at its own best point, and has a 0 and a symbol above.
        if self.book.family() == Family::Optimal {
            let z = &self.nearest.z;
            if t[1] * z.lowest + s[0] > 0.501 || t[1] * z.highest + s[1] < 0.499 {
                return false;
            }
        }
        let (bound, magnitude) = rectangle.lower_bound(self.target);
        bound * self.target < self.rounding * magnitude
    }

    /// Cuts the longer side. The more promising half comes last, to be searched first.
    #[inline]
    fn halve(&mut self, whole: &Rectangle) -> [Rectangle; 2] {
        let Rectangle { t, s, rest } = *whole;
        let (mut low, mut high) = (*whole, *whole);
        let rise = if self.target * (t[1] - t[0]) > s[1] - s[0] {
            let middle = 0.5 * (t[0] + t[1]);
            let edge = [
                self.visit(Point { t: middle, s: s[0] }),
                self.visit(Point { t: middle, s: s[1] }),
            ];
            (low.t[1], low.rest[1], high.t[0], high.rest[0]) = (middle, edge, middle, edge);
            let parabola = 2.0 * self.target * self.target * (t[1] * t[1] - t[0] * t[0]);
            rest[1][0] + rest[1][1] - rest[0][0] - rest[0][1] + parabola
        } else {
            let middle = 0.5 * (s[0] + s[1]);
            (low.s[1], high.s[0]) = (middle, middle);
            for (side, t) in t.into_iter().enumerate() {
                let value = self.visit(Point { t, s: middle });
                (low.rest[side][1], high.rest[side][0]) = (value, value);
            }
            rest[0][1] + rest[1][1] - rest[0][0] - rest[1][0]
        };
        if rise > 0.0 { [high, low] } else { [low, high] }
    }
}

/// The point at which a word with positive covariance fits the samples best.
fn best_point(word: Moments) -> Point {
    Point { t: word.variance / word.covariance, s: word.mean }
}

impl Rectangle {
    /// A lower bound on H, and the size of the numbers that went into it.
    ///
    /// With coordinates u, v in [−½, ½] and sides a, b (t scaled by ρ), concavity gives
    /// H ≥ bilinear(u, v) − a²(¼ − u²) − b²(¼ − v²). The bilinear term's twist·u·v is at least
    /// −|twist|(u² + v²)/2, which leaves one parabola in u and one in v.
    #[inline]
    fn lower_bound(&self, rho: f64) -> (f64, f64) {
        let square = |value: f64| value * value;
        let [[h00, h01], [h10, h11]] =
            [0, 1].map(|i| self.rest[i].map(|rest| rest + square(rho * self.t[i])));
        let (a2, b2) = (square(rho * (self.t[1] - self.t[0])), square(self.s[1] - self.s[0]));
        let twist = (h00 - h01 - h10 + h11).abs();
        let total = h00 + h01 + h10 + h11;
        let bound = 0.25 * (total - a2 - b2)
            + parabola_minimum(a2 - 0.5 * twist, 0.5 * (h10 + h11 - h00 - h01))
            + parabola_minimum(b2 - 0.5 * twist, 0.5 * (h01 + h11 - h00 - h10));
        // Each corner's H is positive, so their total is at least the greatest.
        (bound, square(rho * self.t[1]) + total)
    }
}

/// The minimum of curvature·u² + slope·u on [−½, ½].
#[inline]
fn parabola_minimum(curvature: f64, slope: f64) -> f64 {
    if slope.abs() < curvature {
        -0.25 * slope * slope / curvature
    } else {
        0.25 * curvature - 0.5 * slope.abs()
    }
}

#[cfg(test)]
mod tests;
