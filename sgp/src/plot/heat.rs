//! A matrix as a heat map, or as a grey image.

use nalgebra::DMatrix;

use super::Frame;
use super::axis::Axis;
use super::canvas::{Anchor, Canvas};

/// A longer side is pooled into this many pixels.
const MOST_PIXELS: usize = 512;
/// Up to this many cells are drawn as shapes, which no viewer blurs.
const MOST_SHAPES: usize = 1024;

#[derive(Clone, Copy, PartialEq)]
enum Palette {
    /// From black to white.
    Image,
    /// From white to dark.
    Sizes,
    /// Blue below 0, white at it, and red above.
    Signs,
}

impl Palette {
    fn colour(self, share: f64) -> [u8; 3] {
        match self {
            Self::Image => [(255.0 * share).round() as u8; 3],
            Self::Sizes => colorous::YELLOW_GREEN_BLUE.eval_continuous(share).into_array(),
            Self::Signs => colorous::RED_BLUE.eval_continuous(1.0 - share).into_array(),
        }
    }
}

/// A large matrix that is neither symmetric nor negative anywhere is taken for an image.
pub(super) fn draw(title: &str, matrix: &DMatrix<f64>, labels: [Option<&[String]>; 2]) -> Canvas {
    let ((rows, columns), finite) = (matrix.shape(), matrix.iter().filter(|entry| entry.is_finite()));
    let (low, high) =
        finite.fold((0.0_f64, 0.0_f64), |(low, high), entry| (low.min(*entry), high.max(*entry)));
    let is_symmetric =
        || matrix.is_square() && (0..rows).all(|j| (0..j).all(|i| matrix[(i, j)] == matrix[(j, i)]));
    let (palette, scale) = if low < -1e-9 * high {
        (Palette::Signs, Axis::linear(low.min(-high), high.max(-low)))
    } else {
        let is_image = rows.min(columns) >= 32 && labels == [None, None] && !is_symmetric();
        (
            if is_image { Palette::Image } else { Palette::Sizes },
            Axis::linear(low, if high > 0.0 { high } else { 1.0 }),
        )
    };
    let colour = |value: f64| match value.is_nan() {
        true => [128; 3],
        false => palette.colour(scale.share(value).unwrap_or(f64::from(value > 0.0)).clamp(0.0, 1.0)),
    };

    // Cells are square, unless that would leave a sliver.
    let (usual, mut canvas) = (Frame::USUAL, Canvas::panel(title));
    let (room, aspect) = ((290.0, usual.bottom - usual.top), (columns as f64 / rows as f64).clamp(0.3, 3.0));
    let width = (room.1 * aspect).min(room.0);
    let left = 96.0 + 0.5 * (room.0 - width);
    let frame = Frame { left, right: left + width, bottom: usual.top + width / aspect, ..usual };
    draw_cells(&mut canvas, frame, &pooled(matrix, palette == Palette::Image).map(colour));
    Axis::places(columns, labels[1]).draw_below(&mut canvas, frame, "Column", false);
    let downwards = Frame { top: frame.bottom, bottom: frame.top, ..frame };
    Axis::places(rows, labels[0]).draw_left(&mut canvas, downwards, "Row", false);

    let key = Frame { left: frame.right + 12.0, right: frame.right + 26.0, ..frame };
    let ramp: Vec<[u8; 3]> = (0..=255).rev().map(|k| palette.colour(f64::from(k) / 255.0)).collect();
    canvas.pixels(key, 1, &ramp);
    canvas.outline(key);
    for (y, label) in scale.placed(key.bottom, key.top) {
        canvas.line(&[(key.right, y), (key.right + 3.0, y)], r#"stroke="black""#);
        canvas.text((key.right + 6.0, y + 4.5), label, Anchor::Start, 0.0);
    }
    canvas
}

/// Each block as its mean, or as its entry of the largest size, so that a lone one stays visible.
fn pooled(matrix: &DMatrix<f64>, by_mean: bool) -> DMatrix<f64> {
    let (rows, columns) = matrix.shape();
    let span =
        |k: usize, count: usize| k * count / count.min(MOST_PIXELS)..(k + 1) * count / count.min(MOST_PIXELS);
    DMatrix::from_fn(rows.min(MOST_PIXELS), columns.min(MOST_PIXELS), |i, j| {
        let block = matrix.view_range(span(i, rows), span(j, columns));
        if by_mean { block.mean() } else { block[block.iamax_full()] }
    })
}

fn draw_cells(canvas: &mut Canvas, frame: Frame, colours: &DMatrix<[u8; 3]>) {
    let (rows, columns) = colours.shape();
    if colours.len() > MOST_SHAPES {
        canvas.pixels(frame, columns, colours.transpose().as_slice());
    } else {
        let (width, height) =
            ((frame.right - frame.left) / columns as f64, (frame.bottom - frame.top) / rows as f64);
        for (k, [red, green, blue]) in colours.iter().enumerate() {
            let (left, top) =
                (frame.left + (k / rows) as f64 * width, frame.top + (k % rows) as f64 * height);
            let style = format!(r##"fill="#{red:02x}{green:02x}{blue:02x}" shape-rendering="crispEdges""##);
            canvas.rectangle(Frame { left, top, right: left + width, bottom: top + height }, &style);
        }
    }
    canvas.outline(frame);
}
