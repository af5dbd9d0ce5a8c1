//! A vector as bars.

use super::Frame;
use super::axis::{Axis, MOST_NAMES};
use super::canvas::Canvas;

/// With more entries than this, each bar spans the range of several.
const MOST_BARS: usize = 380;

/// All entries. If their names do not fit, the largest come first, in a panel of their own.
pub(super) fn draw(title: &str, entries: &[f64], labels: Option<&[String]>) -> Vec<Canvas> {
    let Some(labels) = labels.filter(|labels| labels.len() > MOST_NAMES) else {
        return vec![panel(title, entries, labels)];
    };
    let mut order: Vec<usize> = (0..entries.len()).collect();
    order.sort_by(|&j, &k| entries[k].abs().total_cmp(&entries[j].abs()));
    let (largest, names): (Vec<_>, Vec<_>) =
        order[..MOST_NAMES].iter().map(|&k| (entries[k], labels[k].clone())).unzip();
    vec![
        panel(&format!("{title}: the {MOST_NAMES} largest"), &largest, Some(&names)),
        panel(title, entries, None),
    ]
}

fn panel(title: &str, entries: &[f64], labels: Option<&[String]>) -> Canvas {
    let (frame, mut canvas) = (Frame::USUAL, Canvas::panel(title));
    let range = |entries: &[f64]| {
        let finite = entries.iter().filter(|entry| entry.is_finite());
        finite.fold((0.0_f64, 0.0_f64), |(low, high), entry| (low.min(*entry), high.max(*entry)))
    };
    let ((low, high), group) = (range(entries), entries.len().div_ceil(MOST_BARS));
    let up = Axis::linear(1.05 * low, 1.05 * high);
    Axis::places(entries.len(), labels).draw_below(&mut canvas, frame, "Entry", false);
    up.draw_left(&mut canvas, frame, "Value", true);

    let height = |value: f64| {
        frame.bottom + up.share(value).unwrap_or(f64::from(value > 0.0)) * (frame.top - frame.bottom)
    };
    let step = (frame.right - frame.left) / entries.len() as f64;
    let gap = if step > 3.0 { 0.12 * step } else { 0.0 };
    for (k, (low, high)) in entries.chunks(group).map(range).enumerate().filter(|(_, (low, high))| low < high)
    {
        let [left, right] = [k, k + 1].map(|k| frame.left + (k * group).min(entries.len()) as f64 * step);
        let bar = Frame { left: left + gap, top: height(high), right: right - gap, bottom: height(low) };
        canvas.rectangle(bar, r##"fill="#0072b2""##);
    }
    canvas.line(&[(frame.left, height(0.0)), (frame.right, height(0.0))], r#"stroke="black""#);
    canvas.outline(frame);
    canvas
}
