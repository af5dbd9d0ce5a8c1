//! The few SVG elements that the pictures are made of.

use std::fmt::Write;

use base64::Engine;

use super::{Frame, PANEL};

/// Text as XML and HTML hold it. Control characters, which XML cannot hold, become spaces.
pub(crate) fn escaped(text: &str) -> String {
    let is_barred = |c: char| (c.is_control() && c != '\n') || matches!(c, '\u{fffe}' | '\u{ffff}');
    quick_xml::escape::escape(text.replace(is_barred, " ")).into_owned()
}

/// About how wide some text is. The viewer picks the font, so this errs on the wide side.
pub(super) fn text_width(text: &str) -> f64 {
    let is_wide = |c: char| c >= '\u{2e80}' || "mwMW=".contains(c);
    text.chars().map(|c| if is_wide(c) { 13.0 } else { 7.2 }).sum()
}

/// Text that is cut to this many characters.
pub(super) fn shortened(text: &str, most: usize) -> String {
    if text.chars().count() <= most {
        text.into()
    } else {
        text.chars().take(most - 1).chain(['…']).collect()
    }
}

/// Text, with an exponent if it is a number that needs one.
#[derive(Debug, Clone, PartialEq)]
pub(super) struct Label {
    pub text: String,
    pub exponent: Option<i32>,
}

impl Label {
    pub fn width(&self) -> f64 {
        text_width(&self.text) + self.exponent.map_or(0.0, |power| 0.75 * text_width(&power.to_string()))
    }
}

impl<T: Into<String>> From<T> for Label {
    fn from(text: T) -> Self {
        Self { text: text.into(), exponent: None }
    }
}

/// Which part of some text lies at its point.
#[derive(Clone, Copy)]
pub(super) enum Anchor {
    Start,
    Middle,
    End,
}

pub(crate) struct Canvas {
    pub(super) size: (f64, f64),
    body: String,
}

impl Canvas {
    /// A panel with a title.
    pub(super) fn panel(title: &str) -> Self {
        let (x, title) = (0.5 * (Frame::USUAL.left + Frame::USUAL.right), escaped(&shortened(title, 52)));
        let body = format!(r#"<text x="{x}" y="22" text-anchor="middle" font-size="14">{title}</text>"#);
        Self { size: PANEL, body }
    }

    /// Panels in rows of two.
    pub(super) fn grid(panels: &[Self]) -> Self {
        let mut all = Self { size: (PANEL.0 * panels.len().min(2) as f64, 0.0), body: String::new() };
        for row in panels.chunks(2) {
            for (k, Self { body, .. }) in row.iter().enumerate() {
                let (x, y) = (PANEL.0 * k as f64, all.size.1);
                all.add(format_args!(r#"<g transform="translate({x} {y})">{body}</g>"#));
            }
            all.size.1 += row.iter().map(|panel| panel.size.1).fold(0.0, f64::max);
        }
        all
    }

    /// The picture, which is a file of its own and also fits into HTML.
    pub fn svg(&self) -> String {
        let Self { size: (width, height), body } = self;
        format!(
            r#"<svg xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink" width="{width}" height="{height}" viewBox="0 0 {width} {height}" font-family="Helvetica, Arial, sans-serif" font-size="13">
<rect width="{width}" height="{height}" fill="white"/>
{body}
</svg>
"#
        )
    }

    fn add(&mut self, element: std::fmt::Arguments) {
        // Writing to a string cannot fail.
        let _ = write!(self.body, "\n{element}");
    }

    /// `style` holds the attributes.
    pub(super) fn line(&mut self, points: &[(f64, f64)], style: &str) {
        let points: Vec<String> = points.iter().map(|(x, y)| format!("{x:.1},{y:.1}")).collect();
        self.add(format_args!(r#"<polyline points="{}" fill="none" {style}/>"#, points.join(" ")));
    }

    /// A path around the origin, moved to a point.
    pub(super) fn symbol(&mut self, (x, y): (f64, f64), path: &str, style: &str) {
        self.add(format_args!(r#"<path d="M{x:.1} {y:.1}{path}" {style}/>"#));
    }

    pub(super) fn rectangle(&mut self, Frame { left, top, right, bottom }: Frame, style: &str) {
        let (width, height) = (right - left, bottom - top);
        self.add(format_args!(
            r#"<rect x="{left:.2}" y="{top:.2}" width="{width:.2}" height="{height:.2}" {style}/>"#
        ));
    }

    pub(super) fn outline(&mut self, frame: Frame) {
        self.rectangle(frame, r#"fill="none" stroke="black""#);
    }

    /// Text whose baseline goes through a point, turned anticlockwise about it by some degrees.
    pub(super) fn text(&mut self, (x, y): (f64, f64), label: impl Into<Label>, anchor: Anchor, degrees: f64) {
        let (Label { text, exponent }, anchor) = (label.into(), ["start", "middle", "end"][anchor as usize]);
        let turn = if degrees == 0.0 { String::new() } else { format!(" rotate(-{degrees})") };
        let raised = exponent.map_or_else(String::new, |power| {
            format!(r#"<tspan dy="-5" font-size="10">{}</tspan>"#, power.to_string().replace('-', "−"))
        });
        self.add(format_args!(
            r#"<text transform="translate({x:.1} {y:.1}){turn}" text-anchor="{anchor}">{}{raised}</text>"#,
            escaped(&text)
        ));
    }

    /// Fills a frame with pixels of red, green and blue, which come row by row.
    pub(super) fn pixels(&mut self, frame: Frame, width: usize, pixels: &[[u8; 3]]) {
        let mut file = Vec::new();
        let mut encoder = png::Encoder::new(&mut file, width as u32, (pixels.len() / width) as u32);
        encoder.set_color(png::ColorType::Rgb);
        if encoder.write_header().and_then(|mut out| out.write_image_data(pixels.as_flattened())).is_ok() {
            let (Frame { left, top, right, bottom }, code) =
                (frame, base64::prelude::BASE64_STANDARD.encode(file));
            self.add(format_args!(
                r#"<image x="{left:.2}" y="{top:.2}" width="{:.2}" height="{:.2}" preserveAspectRatio="none" image-rendering="optimizeSpeed" style="image-rendering:pixelated" xlink:href="data:image/png;base64,{code}"/>"#,
                right - left,
                bottom - top
            ));
        }
    }
}
