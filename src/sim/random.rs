//! Seeded random numbers: xoshiro256++, and normal deviates by the ziggurat method.

use crate::codec::splitmix;
use crate::memory::OnceBox;

#[derive(Clone, Debug)]
pub(super) struct Random([u64; 4]);

impl Random {
    /// Each pair of seed and stream has a sequence of its own.
    pub(super) fn new(seed: u64, stream: u64) -> Self {
        let (a, b) = (splitmix(seed, 0), splitmix(stream, 1));
        Self([splitmix(a, b), splitmix(b, a), splitmix(a, !b), splitmix(b, !a)])
    }

    #[inline(always)]
    pub(super) fn next(&mut self) -> u64 {
        let [a, b, c, d] = self.0;
        let (c, d_mixed) = (c ^ a, d ^ b);
        self.0 = [a ^ d_mixed, b ^ c, c ^ b << 17, d_mixed.rotate_left(45)];
        a.wrapping_add(d).rotate_left(23).wrapping_add(a)
    }

    /// A uniform integer below `end`. The bias, at most `end` / 2⁶⁴, is beyond any simulation's reach.
    #[inline]
    pub(super) fn below(&mut self, end: usize) -> usize {
        ((u128::from(self.next()) * end as u128) >> 64) as usize
    }

    /// A uniform number in [0, 1).
    #[inline]
    pub(super) fn unit(&mut self) -> f64 {
        (self.next() >> 11) as f64 / (1_u64 << 53) as f64
    }

    #[inline]
    pub(super) fn between(&mut self, (low, high): (f64, f64)) -> f64 {
        low + (high - low) * self.unit()
    }

    pub(super) fn fill(&mut self, bytes: &mut [u8]) {
        for bytes in bytes.chunks_mut(8) {
            bytes.copy_from_slice(&self.next().to_le_bytes()[..bytes.len()]);
        }
    }

    #[inline(always)]
    pub(super) fn normal(&mut self, ziggurat: &Ziggurat) -> f64 {
        loop {
            let bits = self.next();
            let layer = bits as usize % LAYERS;
            let x = (bits as i64 >> 11) as f64 / (1_u64 << 52) as f64 * ziggurat.edges[layer];
            if x.abs() < ziggurat.edges[layer + 1] {
                return x;
            }
            // By value, so that the state stays in registers on the common path.
            let accepted;
            (*self, accepted) = self.clone().beyond_core(ziggurat, layer, x);
            if let Some(x) = accepted {
                return x;
            }
        }
    }

    #[cold]
    fn beyond_core(mut self, ziggurat: &Ziggurat, layer: usize, x: f64) -> (Self, Option<f64>) {
        let accepted = if layer == 0 {
            loop {
                let excess = -libm::log(1.0 - self.unit()) / TAIL;
                if -2.0 * libm::log(1.0 - self.unit()) > excess * excess {
                    break Some((TAIL + excess).copysign(x));
                }
            }
        } else {
            let height = self.between((ziggurat.heights[layer], ziggurat.heights[layer + 1]));
            (height < density(x)).then_some(x)
        };
        (self, accepted)
    }
}

/// The ziggurat's layers. More make rejections rarer, and the tables larger. `TAIL` must change with it, as
/// `the_top_layer_has_the_area_of_the_others` checks.
const LAYERS: usize = 1024;
/// Where the tail begins if 1,024 layers of equal area are to end at the peak.
const TAIL: f64 = 4.038_849_846_109_505;

/// Layers of equal area that cover the bell curve: their half widths, and the curve's height there.
pub(super) struct Ziggurat {
    edges: [f64; LAYERS + 1],
    heights: [f64; LAYERS + 1],
}

/// The shared tables. They are built without a lock, since a forked process could inherit one that is held.
pub(super) fn ziggurat() -> &'static Ziggurat {
    static ZIGGURAT: OnceBox<Ziggurat> = OnceBox::new();
    ZIGGURAT.get_or_init(|| build_ziggurat().into())
}

fn build_ziggurat() -> Ziggurat {
    let tail_area = libm::sqrt(core::f64::consts::FRAC_PI_2)
        * libm::erfc(TAIL * core::f64::consts::FRAC_1_SQRT_2);
    let area = TAIL * density(TAIL) + tail_area;
    let mut edges = [0.0; LAYERS + 1];
    (edges[0], edges[1]) = (area / density(TAIL), TAIL);
    for layer in 1..LAYERS - 1 {
        edges[layer + 1] =
            libm::sqrt(-2.0 * libm::log(area / edges[layer] + density(edges[layer])));
    }
    Ziggurat { edges, heights: edges.map(density) }
}

fn density(x: f64) -> f64 {
    libm::exp(-0.5 * x * x)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_top_layer_has_the_area_of_the_others() {
        let area = |layer: usize| {
            ziggurat().edges[layer] * (ziggurat().heights[layer + 1] - ziggurat().heights[layer])
        };
        assert!((area(LAYERS - 1) / area(1) - 1.0).abs() < 1e-8);
    }

    #[test]
    fn normal_deviates_have_the_right_tails() {
        const DRAWS: usize = 20_000_000;
        let cuts = [-4.5, -4.1, -3.0, -1.0, 0.0, 0.1, 2.0, 3.5, 4.1, 4.5];
        let (mut random, mut above) = (Random::new(1, 2), [0.0; 10]);
        for _ in 0..DRAWS {
            let x = random.normal(ziggurat());
            above.iter_mut().zip(cuts).for_each(|(count, cut)| *count += f64::from(x > cut));
        }
        for (count, cut) in above.into_iter().zip(cuts) {
            let share = 0.5 * libm::erfc(cut * core::f64::consts::FRAC_1_SQRT_2);
            let deviation = (DRAWS as f64 * share * (1.0 - share)).sqrt();
            assert!((count - DRAWS as f64 * share).abs() < 4.0 * deviation, "{cut}: {count}");
        }
    }
}
