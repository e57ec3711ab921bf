//! For `speed.py`: detects a file of `f32` samples once for each line of input, and prints the seconds.

use pearson_codes::{Codebook, Detector};
use std::time::Instant;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let bytes = std::fs::read(std::env::args().nth(1).ok_or("name a file of samples")?)?;
    let samples =
        Vec::from_iter(bytes.as_chunks().0.iter().map(|&bytes| f32::from_le_bytes(bytes)));
    let (mut detector, mut cells) =
        (Detector::new(&Codebook::optimal(8, 64)?)?, vec![0; samples.len()]);
    for _ in std::io::stdin().lines() {
        let start = Instant::now();
        detector.detect_into(&samples, &mut cells)?;
        println!("{}", start.elapsed().as_secs_f64());
    }
    Ok(())
}
