use alloc::{vec, vec::Vec};
use core::fmt;
use fearless_simd::Level;

/// A set of vector instructions that this processor has.
///
/// Detectors take the best one by themselves. Choosing another is for tests and benchmarks: every
/// level is exact. Without `std` nothing is detected at run time, and the build's target decides.
///
/// ```
/// use pearson_codes::{Codebook, Detector, SimdLevel};
///
/// for level in SimdLevel::available() {
///     let mut detector = Detector::new(&Codebook::optimal(4, 4)?)?.with_simd(level);
///     assert_eq!(detector.detect(&[1.0, 2.1, 2.9, 4.0])?.word, [0, 1, 2, 3], "{level}");
/// }
/// # Ok::<(), pearson_codes::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct SimdLevel(pub(crate) Level);

impl SimdLevel {
    /// The levels that can run here, best first.
    #[must_use]
    pub fn available() -> Vec<Self> {
        let best = Self::default();
        let mut levels = vec![best];
        #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
        {
            let lower = [
                best.0.as_avx2().map(Level::Avx2),
                best.0.as_sse4_2().map(Level::Sse4_2),
                best.0.as_sse2().map(Level::Sse2),
            ];
            levels.extend(lower.into_iter().flatten().map(Self));
        }
        levels.dedup();
        levels
    }
}

/// The best level that can run here.
impl Default for SimdLevel {
    fn default() -> Self {
        Self(Level::try_detect().unwrap_or(Level::baseline()))
    }
}

impl PartialEq for SimdLevel {
    fn eq(&self, other: &Self) -> bool {
        core::mem::discriminant(&self.0) == core::mem::discriminant(&other.0)
    }
}

impl Eq for SimdLevel {}

/// The usual name, such as `AVX2`.
impl fmt::Display for SimdLevel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self.0 {
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            Level::Avx512(_) => "AVX-512",
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            Level::Avx2(_) => "AVX2",
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            Level::Sse4_2(_) => "SSE4.2",
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            Level::Sse2(_) => "SSE2",
            #[cfg(target_arch = "aarch64")]
            Level::Neon(_) => "NEON",
            _ => "portable",
        })
    }
}
