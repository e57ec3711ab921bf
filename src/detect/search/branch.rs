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

use super::nearest::{Nearest, WordMoments};
use crate::Codebook;
use crate::codebook::{Family, reduce_to_twin};
use crate::detect::point::{Hint, Point};
use crate::interrupt;
use alloc::vec::Vec;
use fearless_simd::{Level, Simd, dispatch};

/// The most round-and-regress steps after each improvement. Each costs a pass over the samples, and may raise the
/// target, which prunes the search sooner. Exactness does not depend on it.
const POLISHING_STEPS: usize = 16;
/// The share of its length at which a side is cut: the golden section. The guess lies in the middle of a hinted window,
/// and the rectangles around it must become small. Halving would put it on a corner of four, while this keeps it well
/// inside one. A more lopsided cut shrinks the larger part more slowly, and `MAX_CUTS` would have to grow. Any cut is
/// exact; the "branch and bound" rows of `benches/textbook.rs` time the search.
const CUT: f64 = 0.382;
/// The half width below which each whole shift gets a window of its own. Each window costs four evaluations, and the
/// wider they are, the less the gaps between them save. Wider hints are searched as one rectangle.
const WIDEST_WINDOW: f64 = 0.3;

/// The depth of stack to reserve: the search goes depth first, and keeps one rectangle for each cut. Each of the two
/// sides begins below 2⁹, three cuts leave at most a quarter of it, and the tolerance drops a rectangle long before it
/// reaches 2⁻⁵⁵.
pub(super) const MAX_CUTS: usize = 3 * (9 + 55);

#[derive(Clone, Copy)]
pub(super) struct Rectangle {
    t: [f64; 2],
    s: [f64; 2],
    /// H − ρ²t² at the corners, indexed by t and then s. It does not depend on ρ.
    rest: [[f64; 2]; 2],
}

pub(super) struct BranchAndBound<'a> {
    book: &'a Codebook,
    simd: Level,
    nearest: &'a mut Nearest,
    /// The best word so far.
    best: Option<WordMoments>,
    /// Its squared correlation.
    best_square: f64,
    /// The correlation to beat: the best so far plus the tolerance.
    target: f64,
    /// Bounds the rounding error in H, relative to (ρ²t² + H) / ρ.
    rounding: f64,
}

impl<'a> BranchAndBound<'a> {
    pub(super) fn new(book: &'a Codebook, simd: Level, nearest: &'a mut Nearest) -> Self {
        // δ of `docs/detection.md`: n for the terms of a covariance, and 2,048 for standardising and all other steps.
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
        self.begin_at(start);
        stack.clear();
        let hint = self.applicable(hint);
        if let Some([t, s]) = self.domain(hint) {
            dispatch!(self.simd, simd => {
                self.cover(simd, [t, s], hint, stack);
                self.explore(simd, stack);
            });
        }
        // At a word's own best point, no nearest word is worse than it.
        self.nearest.write(self.best.map_or(start, best_point), word);
        if self.book.family() == Family::Optimal {
            reduce_to_twin(word);
        }
    }

    #[inline(always)]
    fn explore<S: Simd>(&mut self, simd: S, stack: &mut Vec<Rectangle>) {
        stack.retain(|rectangle| self.prospect(rectangle) < 0.0);
        let mut steps = 0;
        while let Some(rectangle) = stack.pop().filter(|_| self.target < 1.0) {
            steps += 1;
            interrupt::poll_at(steps, self.book.n());
            // Both bounds are computed before either is tested, so they overlap in the processor. The part with the
            // lower bound is pushed last, and so searched first.
            let parts = self.cut(simd, &rectangle);
            let prospects = [self.prospect(&parts[0]), self.prospect(&parts[1])];
            let first = usize::from(prospects[1] < prospects[0]);
            for part in [1 - first, first] {
                if prospects[part] < 0.0 {
                    stack.push(parts[part]);
                }
            }
        }
    }

    /// Evaluates H − ρ²t² at some points, and adopts any nearest word there that beats the best so far.
    #[inline(always)]
    fn visit<S: Simd, const K: usize>(&mut self, simd: S, points: [Point; K]) -> [f64; K] {
        let (words, mut rest) = (self.nearest.moments_at(simd, points), [0.0; K]);
        for k in 0..K {
            let (word, Point { t, s }) = (words[k], points[k]);
            if self.is_better(word) {
                self.adopt(word);
            }
            rest[k] = word.variance + (s - word.mean) * (s - word.mean) - 2.0 * t * word.covariance;
        }
        rest
    }

    fn begin_at(&mut self, start: Point) {
        let word = self.nearest.moments(self.simd, start);
        if self.is_better(word) {
            self.adopt(word);
        }
    }

    #[inline]
    fn is_better(&self, word: WordMoments) -> bool {
        let beats_rounding = self.best_square * (1.0 + 4.0 * f64::EPSILON);
        word.variance > 0.0
            && word.covariance * word.covariance.abs() > beats_rounding * word.variance
    }

    #[inline(never)]
    fn adopt(&mut self, mut word: WordMoments) {
        for _ in 0..POLISHING_STEPS {
            self.best = Some(word);
            self.best_square = word.covariance * word.covariance / word.variance;
            word = self.nearest.moments(self.simd, best_point(word));
            if !self.is_better(word) {
                break;
            }
        }
        // With a tolerance of 4δ, every small enough rectangle is dropped. The slack grows as 1/ρ, so the target must
        // also stay clear of 0, which only pilots that read the wrong way round approach.
        self.target =
            (libm::sqrt(self.best_square) + 4.0 * self.rounding).max(16.0 * self.rounding);
    }

    /// The hint, if it covers every word that beats the best so far. A hint for a smaller misfit may miss some.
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
    #[inline(always)]
    fn cover<S: Simd>(
        &mut self,
        simd: S,
        [t, shifts]: [[f64; 2]; 2],
        hint: Option<Hint>,
        stack: &mut Vec<Rectangle>,
    ) {
        // Without a narrow window around each whole shift, one window holds them all.
        let (mut middle, reach, step) = match hint.filter(|hint| hint.shift < WIDEST_WINDOW) {
            Some(Hint { guess, shift, .. }) => {
                (guess.s + libm::ceil(shifts[0] - shift - guess.s), shift, 1.0)
            }
            None => (0.0, f64::MAX, f64::INFINITY),
        };
        while middle - reach < shifts[1] {
            let (s, mut rest) =
                ([shifts[0].max(middle - reach), shifts[1].min(middle + reach)], [[0.0; 2]; 2]);
            for (rest, t) in rest.iter_mut().zip(t) {
                *rest = self.visit(simd, [Point { t, s: s[0] }, Point { t, s: s[1] }]);
            }
            stack.push(Rectangle { t, s, rest });
            middle += step;
        }
    }

    /// The rectangle's lower bound on H less its rounding slack, both times ρ. Unless that is negative, no word that
    /// beats the target has its best point there.
    #[inline(always)]
    fn prospect(&self, rectangle: &Rectangle) -> f64 {
        let (Rectangle { t, s, .. }, z) = (*rectangle, &self.nearest.z);
        // The best word of P is the rounding at its own best point, and has a 0 and a symbol above 0. That point
        // therefore has t·min z + s ≤ ½ ≤ t·max z + s. Both limits are widened by 0.001, far beyond any rounding error.
        if self.book.family() == Family::Optimal
            && (t[1] * z.lowest + s[0] > 0.501 || t[1] * z.highest + s[1] < 0.499)
        {
            return f64::INFINITY;
        }
        let (bound, magnitude) = rectangle.lower_bound(self.target);
        bound * self.target - self.rounding * magnitude
    }

    /// Cuts the longer side, with t scaled by ρ, and evaluates the two new corners.
    #[inline(always)]
    fn cut<S: Simd>(&mut self, simd: S, whole: &Rectangle) -> [Rectangle; 2] {
        let (Rectangle { t, s, .. }, mut low, mut high) = (*whole, *whole, *whole);
        let cuts_scales = self.target * (t[1] - t[0]) > s[1] - s[0];
        if cuts_scales {
            low.t[1] = t[0] + CUT * (t[1] - t[0]);
            high.t[0] = low.t[1];
        } else {
            low.s[1] = s[0] + CUT * (s[1] - s[0]);
            high.s[0] = low.s[1];
        }
        let ends = [Point { t: high.t[0], s: high.s[0] }, Point { t: low.t[1], s: low.s[1] }];
        [high.rest[0][0], low.rest[1][1]] = self.visit(simd, ends);
        if cuts_scales {
            (low.rest[1][0], high.rest[0][1]) = (high.rest[0][0], low.rest[1][1]);
        } else {
            (low.rest[0][1], high.rest[1][0]) = (high.rest[0][0], low.rest[1][1]);
        }
        [low, high]
    }
}

/// The point at which a word with positive covariance fits the samples best.
fn best_point(word: WordMoments) -> Point {
    Point { t: word.variance / word.covariance, s: word.mean }
}

impl Rectangle {
    /// A lower bound on H, and a bound on ρ²t² + H at the corners, to which its rounding error is proportional.
    ///
    /// With coordinates u, v in [−½, ½] and sides a, b (t scaled by ρ), concavity gives
    /// H ≥ bilinear(u, v) − a²(¼ − u²) − b²(¼ − v²). The bilinear term's twist·u·v is at least
    /// −|twist|(u² + v²)/2, which leaves one parabola in u and one in v.
    #[inline(always)]
    fn lower_bound(&self, rho: f64) -> (f64, f64) {
        let square = |value: f64| value * value;
        let h = |i: usize, j: usize| self.rest[i][j] + square(rho * self.t[i]);
        let (h00, h01, h10, h11) = (h(0, 0), h(0, 1), h(1, 0), h(1, 1));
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
    // The minimum lies at |u| = |slope|/(2·max(curvature, |slope|)). That covers the vertex and the interval's end
    // without an unpredictable branch, and `MIN_POSITIVE` prevents 0/0.
    let slope = slope.abs() + f64::MIN_POSITIVE;
    let u = 0.5 * slope / if curvature > slope { curvature } else { slope };
    (curvature * u - slope) * u
}

#[cfg(test)]
mod tests;
