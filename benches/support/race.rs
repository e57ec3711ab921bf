//! The timing that the benchmarks share.

use std::time::Instant;

const ROUNDS: usize = 61;

/// The least time of each job, in seconds. A busy machine slows the slicer most, so medians would flatter the
/// others. The jobs take turns, and each runs once before it is timed, so that none inherits
/// another's caches.
pub(crate) fn race(jobs: &mut [&mut dyn FnMut()]) -> Vec<f64> {
    let mut times = vec![f64::INFINITY; jobs.len()];
    let begun = Instant::now();
    for _ in (0..ROUNDS).take_while(|&round| round < 5 || begun.elapsed().as_secs() < 10) {
        for (job, least) in jobs.iter_mut().zip(&mut times) {
            job();
            let start = Instant::now();
            job();
            *least = least.min(start.elapsed().as_secs_f64());
        }
    }
    times
}
