//! The few SVG elements that plots need.

use std::fmt::{self, Write};

pub(super) const INK: &str = "#222222";
pub(super) const FONT_SIZE: f64 = 13.0;

pub(super) struct Svg(String);

/// A generous estimate of a text's width in pixels, since the viewer chooses the font.
pub(super) fn text_width(text: &str) -> f64 {
    0.58 * FONT_SIZE * text.chars().count() as f64
}

impl Svg {
    pub(super) fn new(width: f64, height: f64, title: &str, subtitle: &str) -> Self {
        let width = width.max(text_width(subtitle) + 90.0).ceil();
        let mut svg = Self(String::new());
        svg.add(format_args!(
            r#"<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" viewBox="0 0 {width} {height}" font-family="Helvetica, Arial, sans-serif" font-size="{FONT_SIZE}" fill="{INK}">"#
        ));
        svg.add(format_args!("<title>{}</title>", escape(title)));
        svg.add(format_args!(r#"<rect width="{width}" height="{height}" rx="6" fill="white"/>"#));
        svg.text((72.0, 26.0), r#"font-size="16" font-weight="bold""#, title);
        svg.text((72.0, 45.0), "", subtitle);
        svg
    }

    pub(super) fn add(&mut self, element: fmt::Arguments) {
        let _ = writeln!(self.0, "{element}");
    }

    pub(super) fn text(&mut self, (x, y): (f64, f64), attributes: &str, text: &str) {
        self.add(format_args!(
            r#"<text x="{x:.1}" y="{y:.1}" {attributes}>{}</text>"#,
            escape(text)
        ));
    }

    pub(super) fn line(&mut self, points: &[(f64, f64)], colour: &str, attributes: &str) {
        let points: Vec<String> = points.iter().map(|(x, y)| format!("{x:.1},{y:.1}")).collect();
        self.add(format_args!(
            r#"<polyline points="{}" fill="none" stroke="{colour}" {attributes}/>"#,
            points.join(" ")
        ));
    }

    /// A path given relative to a point.
    pub(super) fn shape(&mut self, (x, y): (f64, f64), path: &str, stroke: &str, fill: &str) {
        self.add(format_args!(
            r#"<path d="M{x:.1},{y:.1}{path}" stroke="{stroke}" stroke-width="1.4" fill="{fill}"/>"#
        ));
    }

    pub(super) fn finish(self) -> String {
        self.0 + "</svg>\n"
    }
}

fn escape(text: &str) -> String {
    // XML allows neither of the last two.
    text.replace(|c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}'), " ")
        .replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
}
