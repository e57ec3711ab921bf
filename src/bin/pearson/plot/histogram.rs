//! Samples before and after gain and offset are removed.

use super::axes::{Axis, draw_frame, extent};
use super::svg::Svg;

const PANEL_X: [f64; 2] = [72.0, 740.0];

/// Each sample is given as it was read, and in levels.
pub(crate) fn histograms(code: &str, q: usize, samples: &[[f64; 2]]) -> String {
    let mut svg = Svg::new(
        780.0,
        540.0,
        "Samples before and after gain and offset are removed",
        &format!("{code}, {} samples", samples.len()),
    );
    let bins_per_level = (samples.len() / (20 * q)).clamp(5, 25).min(1024 / q);
    let panels = [
        (
            "sample as read",
            extent(samples.iter().map(|sample| sample[0])),
            [232.0, 58.0],
            "#d55e00",
        ),
        ("level, by each word's own gain and offset", [-1.0, q as f64], [484.0, 310.0], "#0072b2"),
    ];
    for (index, (label, [low, high], pixels, colour)) in panels.into_iter().enumerate() {
        // Half a bin to spare at each end puts each level in the middle of a bin.
        let mut counts = vec![0.0; bins_per_level * (q + 1) + 1];
        let width = high / (counts.len() - 1) as f64 - low / (counts.len() - 1) as f64;
        for sample in samples {
            let bin =
                ((sample[index] / width - low / width).round() as usize).min(counts.len() - 1);
            counts[bin] += 1.0;
        }
        let x = Axis::linear([low, high], PANEL_X);
        let y = Axis::logarithmic([1.0, extent(counts.iter().copied())[1].max(2.0)], pixels)
            .with_floor(0.5);
        draw_frame(&mut svg, (&x, label), (&y, "samples"));
        let mut outline = String::new();
        for (bin, &count) in counts.iter().enumerate() {
            outline +=
                &format!("V{:.1}H{:.1}", y.at(count), x.at(low + (bin as f64 + 0.5) * width));
        }
        svg.shape(
            (x.at(low - 0.5 * width), pixels[0]),
            &format!("{outline}V{}z", pixels[0]),
            "none",
            colour,
        );
    }
    svg.finish()
}
