//! Plain loops that the compiler may turn into any vector instructions that the processor has.

/// Runs `$body`, compiled for the best vectors that the processor has.
macro_rules! with_best_vectors {
    ($simd:ident => $body:expr) => {{
        use fearless_simd::Level;
        fearless_simd::dispatch!(Level::try_detect().unwrap_or(Level::baseline()), $simd => $body)
    }};
    ($body:expr) => {
        $crate::vectors::with_best_vectors!(_simd => $body)
    };
}
pub(crate) use with_best_vectors;
