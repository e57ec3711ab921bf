//! Samples before and after gain and offset are removed.

use super::axes::{PlotAxis, draw_frame, extent};
use super::svg::{INK, Svg};
use pearson_codes::LearnedLevel;

const PANEL_X: [f64; 2] = [72.0, 740.0];

/// What a detector has seen.
#[derive(Default)]
pub(crate) struct Detections {
    /// Each sample as it was read, and in levels.
    pub(crate) samples: Vec<[f64; 2]>,
    /// What was learned from each block, if anything.
    pub(crate) levels: Vec<Vec<LearnedLevel>>,
}

pub(crate) fn histograms(
    code: &str,
    q: usize,
    Detections { samples, levels }: &Detections,
) -> String {
    let learned = mean_levels(levels);
    let reach = |level: Option<&[f64; 2]>| level.map_or(1.0, |[_, width]| (4.0 * width).max(1.0));
    let in_levels = [-reach(learned.first()), (q - 1) as f64 + reach(learned.last())];
    let curves = if learned.is_empty() { "" } else { "; the curves are the learned levels" };
    let mut svg = Svg::new(
        780.0,
        540.0,
        "Samples before and after gain and offset are removed",
        &format!("{code}, {} samples{curves}", samples.len()),
    );
    let bins_per_level = (samples.len() / (20 * q)).clamp(5, 25).min(1024 / q);
    let panels = [
        (
            "sample as read",
            extent(samples.iter().map(|sample| sample[0])),
            [232.0, 58.0],
            "#d55e00",
        ),
        ("level, by each word's own gain and offset", in_levels, [484.0, 310.0], "#0072b2"),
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
        let x = PlotAxis::linear([low, high], PANEL_X);
        let y = PlotAxis::logarithmic([1.0, extent(counts.iter().copied())[1].max(2.0)], pixels)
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
        for &[place, spread] in learned.iter().filter(|_| index == 1) {
            let peak =
                samples.len() as f64 / q as f64 * width / (spread * std::f64::consts::TAU.sqrt());
            let bell = (-45..=45)
                .map(|tenths| f64::from(tenths) / 10.0)
                .map(|u| (place + u * spread, peak * (-0.5 * u * u).exp()));
            let points: Vec<_> = bell
                .filter(|&(_, count)| count > 0.5)
                .map(|(at, count)| (x.at(at), y.at(count)))
                .collect();
            svg.line(&points, INK, r#"stroke-width="1.4""#);
        }
    }
    svg.finish()
}

/// Each level's place and width, averaged over the blocks.
fn mean_levels(blocks: &[Vec<LearnedLevel>]) -> Vec<[f64; 2]> {
    let mean = |index: usize, value: fn(&LearnedLevel) -> f64| {
        blocks.iter().map(|levels| value(&levels[index])).sum::<f64>() / blocks.len() as f64
    };
    let levels = 0..blocks.first().map_or(0, Vec::len);
    levels
        .map(|index| [mean(index, |level| level.place), mean(index, |level| level.width)])
        .collect()
}
