//! Curves over a logarithmic y axis.

use super::axes::{PlotAxis, draw_frame, extent};
use super::svg::{INK, Svg, text_width};
use std::collections::HashMap;

/// Okabe and Ito's colours, which the colour-blind can tell apart, less the yellow that white hides.
const COLOURS: [&str; 7] =
    ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000"];
/// Circle, square, diamond, triangle and cross. With the dashes, they tell curves apart without colour.
const MARKERS: [&str; 5] = [
    "m-3.5,0a3.5,3.5 0 1,0 7,0a3.5,3.5 0 1,0 -7,0",
    "m-3,-3h6v6h-6z",
    "m0,-4.5l4.5,4.5l-4.5,4.5l-4.5,-4.5z",
    "m0,-4.5l4,7h-8z",
    "m-3.5,-3.5l7,7m0,-7l-7,7",
];
const DASHES: [&str; 4] = ["none", "7 3", "2 3", "9 3 2 3"];
/// An arrow down from a bar.
const BOUND: &str = "m-5,0h10m-5,0v13m-3.5,-5l3.5,5l3.5,-5";
const INTERVAL_END: &str = "m-3,0h6";
/// The most markers on a curve. More would hide it.
const MAX_MARKERS: usize = 16;

const PANEL_X: [f64; 2] = [72.0, 552.0];
const PANEL_Y: [f64; 2] = [410.0, 58.0];
const LEGEND_X: f64 = 570.0;
const LEGEND_ROW: f64 = 22.0;

#[derive(Default)]
pub(crate) struct Chart {
    pub(crate) title: String,
    pub(crate) subtitle: String,
    pub(crate) x_label: &'static str,
    /// The labels of x = 0, 1, …, or none for a numeric axis.
    pub(crate) x_names: Vec<String>,
    pub(crate) y_label: &'static str,
    pub(crate) series: Vec<Series>,
    /// Upright lines, each with its x and its label.
    pub(crate) limits: Vec<(f64, String)>,
}

pub(crate) struct Series {
    pub(crate) label: String,
    pub(crate) marks: Vec<Mark>,
}

/// A point of a curve. With y = 0 it is drawn as a bound at its interval's upper end, or not at all.
#[derive(Clone, Copy)]
pub(crate) struct Mark {
    pub(crate) x: f64,
    pub(crate) y: f64,
    pub(crate) interval: Option<[f64; 2]>,
}

impl Chart {
    pub(crate) fn draw(mut self) -> String {
        self.series.retain(|series| !series.marks.is_empty());
        self.series.iter_mut().for_each(|series| series.marks.sort_by(|a, b| a.x.total_cmp(&b.x)));
        let marks = || self.series.iter().flat_map(|series| &series.marks);
        // A bound needs room below it for its arrow.
        let heights = marks().flat_map(|mark| {
            mark.interval
                .map_or([mark.y; 2], |[low, high]| [if low > 0.0 { low } else { high / 2.0 }, high])
        });
        let x = PlotAxis::linear(
            extent(marks().map(|mark| mark.x).chain(self.limits.iter().map(|limit| limit.0))),
            PANEL_X,
        )
        .with_names(&self.x_names);
        let y = PlotAxis::logarithmic(extent(heights.filter(|&height| height > 0.0)), PANEL_Y);

        let keys = [
            (
                "m0,-6m-3,0h6m-3,0v12m-3,0h6",
                "95% interval",
                marks().any(|mark| mark.interval.is_some()),
            ),
            (
                &*format!("m0,-6{BOUND}"),
                "no errors: upper bound",
                marks().any(|mark| mark.interval.is_some() && mark.y == 0.0),
            ),
        ];
        let keys = keys.iter().filter(|key| key.2);
        let labels =
            self.series.iter().map(|series| &*series.label).chain(keys.clone().map(|key| key.1));
        let row = |index: usize| PANEL_Y[1] + 10.0 + LEGEND_ROW * index as f64;
        let width = LEGEND_X + 52.0 + labels.map(text_width).fold(0.0, f64::max);
        let mut svg = Svg::new(
            width,
            row(self.series.len() + 3).max(PANEL_Y[0] + 52.0),
            &self.title,
            &self.subtitle,
        );
        draw_frame(&mut svg, (&x, self.x_label), (&y, self.y_label));
        for (limit, label) in &self.limits {
            let (x, [bottom, top]) = (x.at(*limit), PANEL_Y);
            svg.line(&[(x, bottom), (x, top)], INK, r#"stroke-dasharray="4 4""#);
            let start = (x + 15.0, bottom - 8.0);
            svg.text(
                start,
                &format!(r#"transform="rotate(-90 {:.1} {:.1})""#, start.0, start.1),
                label,
            );
        }

        let mut bounds = Bounds::default();
        marks().filter(|mark| mark.y == 0.0).for_each(|mark| bounds.at(mark.x)[0] += 1.0);
        for (index, series) in self.series.iter().enumerate() {
            let (colour, marker) = (COLOURS[index % COLOURS.len()], MARKERS[index % MARKERS.len()]);
            let stroke = format!(
                r#"stroke-width="1.8" stroke-dasharray="{}""#,
                DASHES[index % DASHES.len()]
            );
            for run in series.marks.split(|mark| mark.y <= 0.0).filter(|run| run.len() > 1) {
                svg.line(
                    &run.iter().map(|mark| (x.at(mark.x), y.at(mark.y))).collect::<Vec<_>>(),
                    colour,
                    &stroke,
                );
            }
            let spacing = series.marks.len().div_ceil(MAX_MARKERS);
            for (number, mark) in series.marks.iter().enumerate() {
                match mark.interval.map(|ends| ends.map(|end| (x.at(mark.x), y.at(end)))) {
                    Some([_, (x, y)]) if mark.y == 0.0 => {
                        svg.shape((x + bounds.dodge(mark.x), y), BOUND, colour, "none")
                    }
                    Some(ends) => {
                        svg.line(&ends, colour, "");
                        ends.into_iter()
                            .for_each(|end| svg.shape(end, INTERVAL_END, colour, "none"));
                    }
                    None => {}
                }
                // Curves that coincide take turns to show their markers.
                if mark.y > 0.0 && (number + index) % spacing == 0 {
                    svg.shape((x.at(mark.x), y.at(mark.y)), marker, colour, "white");
                }
            }
            svg.line(&[(LEGEND_X, row(index)), (LEGEND_X + 34.0, row(index))], colour, &stroke);
            svg.shape((LEGEND_X + 17.0, row(index)), marker, colour, "white");
            svg.text((LEGEND_X + 42.0, row(index) + 4.5), "", &series.label);
        }
        for (index, (shape, label, _)) in (self.series.len() + 1..).zip(keys) {
            svg.shape((LEGEND_X + 17.0, row(index)), shape, INK, "none");
            svg.text((LEGEND_X + 42.0, row(index) + 4.5), "", label);
        }
        svg.finish()
    }
}

/// Detectors that saw the same words have the same bound, so bounds at one x stand side by side.
#[derive(Default)]
struct Bounds(HashMap<u64, [f64; 2]>);

impl Bounds {
    /// How many there are at an x, and how many of them have been drawn.
    fn at(&mut self, x: f64) -> &mut [f64; 2] {
        self.0.entry(x.to_bits()).or_default()
    }

    fn dodge(&mut self, x: f64) -> f64 {
        let [all, drawn] = self.at(x);
        *drawn += 1.0;
        (32.0 / *all).min(8.0) * (*drawn - (*all + 1.0) / 2.0)
    }
}
