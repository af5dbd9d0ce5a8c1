//! Lines against two axes, with a legend.

use super::axis::{Axis, Scale};
use super::canvas::{Anchor, Canvas, shortened, text_width};
use super::{Frame, PANEL};

type Points = Vec<(f64, f64)>;

/// From the palette of Okabe and Ito, which colour-blind readers can tell apart.
const COLOURS: [&str; 7] = ["#000000", "#d55e00", "#0072b2", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"];
/// The counts of dashes and of symbols share no factor, so 30 lines differ without colour.
const DASHES: [&str; 5] = ["none", "7 3", "2 3", "9 3 2 3", "13 4"];
const SYMBOLS: [&str; 6] = [
    "m-3.5 0a3.5 3.5 0 1 0 7 0a3.5 3.5 0 1 0 -7 0",
    "m-3.2 -3.2h6.4v6.4h-6.4z",
    "m0 -4.4l4.2 7.4h-8.4z",
    "m0 -4.6l4.6 4.6l-4.6 4.6l-4.6 -4.6z",
    "m0 4.4l4.2 -7.4h-8.4z",
    "m-3.6 -3.6l7.2 7.2m0 -7.2l-7.2 7.2",
];
/// The symbols along a staircase.
const MARKS: usize = 6;

/// How the points of a series are joined.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Join {
    /// By a line.
    Line,
    /// By a line, with a symbol at each.
    Marked,
    /// Each value holds until the next point, and the last one to the end of the axis.
    Stairs,
}

pub(crate) struct Series {
    pub label: String,
    /// From left to right.
    pub points: Vec<(f64, f64)>,
}

pub(crate) struct Chart {
    pub title: String,
    /// The title and the scale of each axis.
    pub across: (String, Scale),
    pub up: (String, Scale),
    pub join: Join,
    pub series: Vec<Series>,
}

impl Chart {
    pub fn draw(&self) -> Canvas {
        let (frame, mut canvas) = (Frame::USUAL, Canvas::panel(&self.title));
        let all = || self.series.iter().flat_map(|series| &series.points);
        let across = Axis::new(self.across.1, all().map(|point| point.0));
        let up = Axis::new(self.up.1, all().map(|point| point.1));
        across.draw_below(&mut canvas, frame, &shortened(&self.across.0, 50), true);
        up.draw_left(&mut canvas, frame, &self.up.0, true);
        canvas.outline(frame);
        let placed = |&(x, y): &(f64, f64)| {
            let x = frame.left + across.share(x)? * (frame.right - frame.left);
            Some((x, frame.bottom + up.share(y)? * (frame.top - frame.bottom)))
        };
        for (k, series) in self.series.iter().enumerate() {
            let points: Vec<(f64, f64)> = series.points.iter().filter_map(placed).collect();
            let (line, marks) = match self.join {
                Join::Line => (thinned(&points), if points.len() == 1 { points } else { Vec::new() }),
                Join::Marked => (points.clone(), points),
                Join::Stairs => stairs(&points, frame, (k as f64 + 0.5) / self.series.len() as f64),
            };
            draw_line(&mut canvas, k, &line, &marks);
        }
        self.draw_legend(&mut canvas);
        canvas
    }

    /// Under the panel, where it hides no data.
    fn draw_legend(&self, canvas: &mut Canvas) {
        let mut x = f64::INFINITY;
        for (k, series) in self.series.iter().enumerate().filter(|(_, series)| !series.label.is_empty()) {
            let width = 58.0 + text_width(&series.label);
            if x + width > PANEL.0 {
                (x, canvas.size.1) = (20.0, canvas.size.1 + 20.0);
            }
            let y = canvas.size.1 - 13.0;
            draw_line(canvas, k, &[(x, y), (x + 38.0, y)], &[(x + 19.0, y)]);
            canvas.text((x + 44.0, y + 4.5), series.label.as_str(), Anchor::Start, 0.0);
            x += width;
            canvas.size.0 = canvas.size.0.max(x.ceil());
        }
    }
}

fn draw_line(canvas: &mut Canvas, k: usize, line: &[(f64, f64)], marks: &[(f64, f64)]) {
    let stroke =
        format!(r#"stroke="{}" stroke-width="1.6" stroke-linejoin="round""#, COLOURS[k % COLOURS.len()]);
    canvas.line(line, &format!(r#"{stroke} stroke-dasharray="{}""#, DASHES[k % DASHES.len()]));
    for &mark in marks {
        canvas.symbol(mark, SYMBOLS[k % SYMBOLS.len()], &format!(r#"{stroke} fill="white""#));
    }
}

/// The corners of a staircase, and evenly spaced marks on it. The `phase` keeps those of several lines apart.
fn stairs(points: &[(f64, f64)], frame: Frame, phase: f64) -> (Points, Points) {
    let ends = points.iter().skip(1).map(|point| point.0).chain([frame.right]);
    let corners: Vec<_> = points.iter().zip(ends).flat_map(|(&(x, y), end)| [(x, y), (end, y)]).collect();
    let mark = |k: usize| {
        let x = frame.left + (k as f64 + phase) / MARKS as f64 * (frame.right - frame.left);
        Some((x, points.iter().rfind(|point| point.0 <= x)?.1))
    };
    (thinned(&corners), (0..MARKS).filter_map(mark).collect())
}

/// The same line to the eye: where points crowd, only the first, the last and the extremes.
fn thinned(points: &[(f64, f64)]) -> Vec<(f64, f64)> {
    let keep = |crowd: &[(f64, f64)]| {
        if crowd.len() <= 4 {
            return crowd.to_vec();
        }
        let ((x, first), heights) = (crowd[0], crowd.iter().map(|point| point.1));
        let (low, high) = heights.fold((first, first), |(low, high), y| (low.min(y), high.max(y)));
        vec![(x, first), (x, low), (x, high), crowd[crowd.len() - 1]]
    };
    points.chunk_by(|a, b| (2.0 * a.0).floor() == (2.0 * b.0).floor()).flat_map(keep).collect()
}
