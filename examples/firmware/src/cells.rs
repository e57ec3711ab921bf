//! Models of cells, in integers, as an ADC reads them.

const N: usize = 64;

/// Each level's mean and deviation, and how many cells in 1,000 are stuck at the lowest or the highest.
#[derive(Clone, Copy)]
pub struct Cells {
    levels: [(i16, i16); 8],
    stuck: i32,
    /// Whether each word has a gain and an offset of its own.
    drifts: bool,
}

impl Cells {
    /// From `data/levels/tlc_nand.csv`, in tenths of its unit.
    pub const TLC_AFTER_A_WEEK: Self = Self {
        levels: [
            (-867, 464),
            (675, 107),
            (1281, 108),
            (1914, 105),
            (2538, 106),
            (3165, 103),
            (3818, 106),
            (4449, 106),
        ],
        stuck: 0,
        drifts: false,
    };
    pub const TLC_AFTER_A_YEAR: Self = Self {
        levels: [
            (-694, 459),
            (766, 128),
            (1342, 124),
            (1952, 120),
            (2553, 120),
            (3160, 119),
            (3796, 123),
            (4408, 124),
        ],
        stuck: 0,
        drifts: false,
    };

    /// The noise is in thousandths of a level.
    pub fn drifting(noise: i16) -> Self {
        Self {
            levels: core::array::from_fn(|level| (1000 * level as i16, noise)),
            stuck: 0,
            drifts: true,
        }
    }

    pub const fn with_stuck(self, stuck: i32) -> Self {
        Self { stuck, ..self }
    }

    pub fn twice_as_noisy(self) -> Self {
        Self { levels: self.levels.map(|(mean, deviation)| (mean, 2 * deviation)), ..self }
    }

    #[inline(never)]
    pub fn read(&self, cells: &[u8], random: &mut Random, samples: &mut [i16]) {
        for (word, samples) in cells.chunks(N).zip(samples.chunks_mut(N)) {
            let (gain, offset) = if self.drifts {
                (100 + random.below(300), random.below(800) - 400)
            } else {
                (250, 0)
            };
            for (&cell, sample) in word.iter().zip(samples) {
                let level =
                    if random.below(1000) < self.stuck { 7 * random.below(2) as u8 } else { cell };
                let (mean, deviation) = self.levels[usize::from(level)];
                // Twelve uniform numbers add up to a nearly Gaussian one.
                let noise = (0..12).map(|_| random.below(deviation.into())).sum::<i32>()
                    - 6 * i32::from(deviation);
                *sample = (gain * (i32::from(mean) + noise) / 1000 + offset) as i16;
            }
        }
    }
}

pub struct Random(pub u32);

impl Random {
    #[inline(never)]
    fn below(&mut self, end: i32) -> i32 {
        self.0 = self.0.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
        ((u64::from(self.0) * end as u64) >> 32) as i32
    }
}
