//! Scales, ticks and the frame around a plot.

use super::svg::{INK, Svg, text_width};

const GRID: &str = "#e2e2e2";

/// An axis: a map from values to pixels.
pub(super) struct PlotAxis {
    is_logarithmic: bool,
    /// The ends, as logarithms on such an axis.
    ends: [f64; 2],
    pixels: [f64; 2],
    /// The labels of the positions 0, 1, …, or none for a numeric axis.
    names: Vec<String>,
}

/// The least and the greatest finite value, or 1 twice.
pub(super) fn extent(values: impl Iterator<Item = f64>) -> [f64; 2] {
    values
        .filter(|value| value.is_finite())
        .map(|value| [value; 2])
        .reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])])
        .unwrap_or([1.0; 2])
}

/// The least of 1, 2 and 5 times a power of ten that is not below `least`.
fn round_step(least: f64) -> f64 {
    let power = 10_f64.powf(least.log10().floor());
    [1.0, 2.0, 5.0]
        .into_iter()
        .map(|factor| factor * power)
        .find(|&step| step >= least)
        .unwrap_or(10.0 * power)
}

impl PlotAxis {
    pub(super) fn linear([low, high]: [f64; 2], pixels: [f64; 2]) -> Self {
        let margin = if high > low { 0.03 * high - 0.03 * low } else { 1.0 };
        Self {
            is_logarithmic: false,
            ends: [low - margin, high + margin],
            pixels,
            names: Vec::new(),
        }
    }

    /// Whole decades, and a little room above the last.
    pub(super) fn logarithmic([low, high]: [f64; 2], pixels: [f64; 2]) -> Self {
        let top = high.log10().ceil();
        let bottom = (low.log10() - 0.1).floor();
        Self {
            is_logarithmic: true,
            ends: [bottom, top + 0.025 * (top - bottom)],
            pixels,
            names: Vec::new(),
        }
    }

    /// Starts a logarithmic axis at a value of its own.
    pub(super) fn with_floor(mut self, floor: f64) -> Self {
        self.ends[0] = floor.log10();
        self
    }

    pub(super) fn with_names(self, names: &[String]) -> Self {
        Self { names: names.to_vec(), ..self }
    }

    pub(super) fn at(&self, value: f64) -> f64 {
        self.place(if self.is_logarithmic { value.log10() } else { value })
    }

    fn place(&self, position: f64) -> f64 {
        let share = (position - self.ends[0]) / (self.ends[1] - self.ends[0]);
        self.pixels[0] + share.clamp(0.0, 1.0) * (self.pixels[1] - self.pixels[0])
    }

    /// Up to about `most` round positions, as pixel and label.
    fn ticks(&self, most: f64) -> Vec<(f64, String)> {
        if !self.names.is_empty() {
            let names =
                self.names.iter().enumerate().step_by(self.names.len().div_ceil(most as usize));
            return names.map(|(index, name)| (self.place(index as f64), name.clone())).collect();
        }
        let [low, high] = self.ends;
        let step =
            round_step(high / most - low / most).max(if self.is_logarithmic { 1.0 } else { 0.0 });
        let digits =
            |magnitude: f64| (magnitude.log10().floor() - step.log10().floor()).max(0.0) as usize;
        let label = |value: f64| match low.abs().max(high.abs()) {
            _ if self.is_logarithmic && (0.0..3.0).contains(&value) => {
                10_f64.powf(value).to_string()
            }
            _ if self.is_logarithmic => format!("1e{value}"),
            _ if value == 0.0 => "0".into(),
            reach if (1e-2..1e5).contains(&reach) => format!("{value:.*}", digits(1.0)),
            _ => format!("{value:.*e}", digits(value.abs())),
        };
        let positions =
            (0..=most as u32).map(|index| ((low / step).ceil() + f64::from(index)) * step + 0.0);
        positions
            .filter(|&position| position <= high)
            .map(|position| (self.place(position), label(position).replace('-', "−")))
            .collect()
    }
}

pub(super) fn draw_frame(
    svg: &mut Svg,
    (x, x_label): (&PlotAxis, &str),
    (y, y_label): (&PlotAxis, &str),
) {
    let ([left, right], [bottom, top]) = (x.pixels, y.pixels);
    let widest = x.ticks(10.0).iter().map(|(_, label)| text_width(label)).fold(0.0, f64::max);
    for (at, label) in x.ticks(((right - left) / (widest + 16.0)).clamp(2.0, 10.0)) {
        svg.line(&[(at, bottom), (at, top)], GRID, "");
        svg.text((at, bottom + 18.0), r#"text-anchor="middle""#, &label);
    }
    for (at, label) in y.ticks((bottom - top) / 30.0) {
        svg.line(&[(left, at), (right, at)], GRID, "");
        svg.text((left - 6.0, at + 4.5), r#"text-anchor="end""#, &label);
    }
    svg.line(&[(left, top), (left, bottom), (right, bottom)], INK, "");
    svg.text(((left + right) / 2.0, bottom + 39.0), r#"text-anchor="middle""#, x_label);
    let middle = (top + bottom) / 2.0;
    svg.text(
        (18.0, middle),
        &format!(r#"text-anchor="middle" transform="rotate(-90 18 {middle:.1})""#),
        y_label,
    );
}
