//! Axes: their ranges, their ticks and their labels.

use super::Frame;
use super::canvas::{Anchor, Canvas, Label, shortened};

/// Larger numbers are left out, so that their differences stay finite.
const LARGEST: f64 = 1e300;
/// The most names that fit along an axis.
pub(super) const MOST_NAMES: usize = 20;
const GRID: &str = r##"stroke="#e2e2e2""##;
const TICK: &str = r#"stroke="black""#;

/// How an axis is to be laid out.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Scale {
    /// Logarithmic if the values are positive and span two decades, or else linear. It has a margin.
    Auto,
    /// The same, but a linear axis includes 0.
    Amount,
    /// Linear, with a margin.
    Linear,
    /// Logarithmic, with a margin. Values that are not positive are left out.
    Logarithmic,
    /// Whole numbers, with no margin.
    Count,
    /// From 0 to 1.
    Share,
    /// From 1 up, and logarithmic if that is far.
    Ratio,
}

pub(super) struct Axis {
    /// The ends, as logarithms if the axis is logarithmic.
    low: f64,
    high: f64,
    is_logarithmic: bool,
    pub ticks: Vec<(f64, Label)>,
    /// What the labels leave out, if the values share many digits.
    pub offset: Option<f64>,
}

impl Axis {
    pub fn new(scale: Scale, values: impl Iterator<Item = f64>) -> Self {
        let usable = values.filter(|v| v.abs() < LARGEST && (scale != Scale::Logarithmic || *v > 0.0));
        let ends = usable.map(|value| (value, value)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)));
        let (low, high) = ends.unwrap_or((1.0, 1.0));
        let logarithmic = |margin: f64| {
            let (low, high) = (low.log10(), high.log10());
            let margin = (margin * (high - low)).max(0.5 * (1.0 - (high - low)));
            Self::logarithmic(low - margin, high + margin)
        };
        match scale {
            Scale::Logarithmic => logarithmic(0.04),
            Scale::Auto | Scale::Amount if low > 0.0 && high >= 100.0 * low => logarithmic(0.04),
            Scale::Auto | Scale::Linear => {
                Self::linear(low - 0.04 * (high - low), high + 0.04 * (high - low))
            }
            Scale::Amount => Self::linear(1.08 * low.min(0.0), 1.08 * high.max(0.0)),
            Scale::Count => Self::stepped(low, high.max(low + 1.0), 1.0),
            Scale::Share => Self::linear(-0.02, 1.02),
            Scale::Ratio if high > 10.0 => Self::logarithmic(0.0, 1.05 * high.log10()),
            Scale::Ratio => Self::linear(1.0, 1.0 + 1.05 * (high - 1.0).max(0.02)),
        }
    }

    pub fn linear(low: f64, high: f64) -> Self {
        let (low, high) = (low.max(-LARGEST), high.min(LARGEST));
        if high - low > 1e-14 * high.abs() + 1e-300 {
            return Self::stepped(low, high, 0.0);
        }
        let room = if low.abs() > 1e-290 { 0.5 * low.abs() } else { 1.0 };
        Self::stepped(low - room, high + room, 0.0)
    }

    /// Ticks at multiples of 1, 2 or 5 times a power of ten, at least `least` apart.
    pub fn stepped(low: f64, high: f64, least: f64) -> Self {
        let rough = ((high - low) / 7.0).max(least);
        let mut power = rough.log10().floor() as i32;
        let digit = [1.0, 2.0, 5.0].into_iter().find(|digit| digit * ten_to(power) >= rough);
        power += i32::from(digit.is_none());
        let step = digit.unwrap_or(1.0) * ten_to(power);
        let offset = (low.abs().min(high.abs()) > 1e5 * step).then(|| rounded(low, power + 1));
        let base = offset.unwrap_or(0.0);
        let (first, last) = (((low - base) / step - 1e-9).ceil(), ((high - base) / step + 1e-9).floor());
        let is_plain = power >= -4 && first.abs().max(last.abs()) * step < 1e6;
        let tick = |k: i64| {
            let value = k as f64 * step;
            let decimals = (-power).max(0) as usize;
            (
                base + value,
                if is_plain { signed(&format!("{value:.decimals$}")).into() } else { scientific(value) },
            )
        };
        Self {
            low,
            high,
            is_logarithmic: false,
            ticks: (first as i64..=last as i64).map(tick).collect(),
            offset,
        }
    }

    fn logarithmic(low: f64, high: f64) -> Self {
        let digits: &[f64] = if high - low < 2.5 { &[1.0, 2.0, 5.0] } else { &[1.0] };
        let (stride, is_plain) = (((high - low) / 7.0).ceil() as i32, low >= -3.0 && high < 4.0);
        let powers = (low.floor() as i32..=high.ceil() as i32).filter(|power| power % stride == 0);
        let values =
            powers.flat_map(|power| digits.iter().map(move |digit| rounded(digit * ten_to(power), power)));
        let tick = |value: f64| (value, if is_plain { value.to_string().into() } else { scientific(value) });
        let ticks = values.filter(|value| (low..=high).contains(&value.log10())).map(tick).collect();
        Self { low, high, is_logarithmic: true, ticks, offset: None }
    }

    /// A name for each of the places 1, 2, …
    pub fn named(names: &[String]) -> Self {
        let ticks =
            names.iter().zip(1..).map(|(name, k)| (f64::from(k), shortened(name, 9).into())).collect();
        Self { low: 0.5, high: names.len() as f64 + 0.5, is_logarithmic: false, ticks, offset: None }
    }

    /// The places 1 to `count`, by their names if there is room for those.
    pub fn places(count: usize, names: Option<&[String]>) -> Self {
        names
            .filter(|_| count <= MOST_NAMES)
            .map_or_else(|| Self::stepped(0.5, count as f64 + 0.5, 1.0), Self::named)
    }

    /// How far along a value lies, from 0 to 1, if it can be shown.
    pub fn share(&self, value: f64) -> Option<f64> {
        let along = if self.is_logarithmic { value.log10() } else { value };
        Some((along - self.low) / (self.high - self.low)).filter(|share| (-1e-9..=1.0 + 1e-9).contains(share))
    }

    /// A title, with what the labels leave out.
    pub fn titled(&self, title: &str) -> String {
        let less = |offset: f64| {
            let size = if (1e-4..1e12).contains(&offset.abs()) {
                format!("{}", offset.abs())
            } else {
                format!("{:e}", offset.abs())
            };
            format!("{title} {} {size}", if offset > 0.0 { '−' } else { '+' })
        };
        self.offset.map_or_else(|| title.to_owned(), less)
    }

    /// The ticks, between two coordinates.
    pub fn placed(&self, start: f64, end: f64) -> impl Iterator<Item = (f64, Label)> {
        let place = move |(value, label): &(f64, Label)| {
            Some((start + self.share(*value)? * (end - start), label.clone()))
        };
        self.ticks.iter().filter_map(place)
    }

    /// Draws it under a frame. Labels that would touch are slanted, and then take the title's place.
    pub fn draw_below(&self, canvas: &mut Canvas, frame: Frame, title: &str, has_grid: bool) {
        let (Frame { left, top, right, bottom }, count) = (frame, self.ticks.len() as f64);
        let is_crowded = self.ticks.iter().any(|(_, label)| (label.width() + 2.0) * count > right - left);
        for (x, label) in self.placed(left, right) {
            if has_grid {
                canvas.line(&[(x, top), (x, bottom)], GRID);
            }
            canvas.line(&[(x, bottom), (x, bottom + 4.0)], TICK);
            match is_crowded {
                true => canvas.text((x + 4.0, bottom + 13.0), label, Anchor::End, 45.0),
                false => canvas.text((x, bottom + 19.0), label, Anchor::Middle, 0.0),
            }
        }
        let drop = if is_crowded { 68.0 } else { 40.0 };
        canvas.text((0.5 * (left + right), bottom + drop), self.titled(title), Anchor::Middle, 0.0);
        canvas.size.1 = canvas.size.1.max((bottom + drop + 12.0).ceil());
    }

    /// Draws it to the left of a frame, running upwards unless the frame's top lies below its bottom.
    pub fn draw_left(&self, canvas: &mut Canvas, frame: Frame, title: &str, has_grid: bool) {
        let Frame { left, top, right, bottom } = frame;
        for (y, label) in self.placed(bottom, top) {
            if has_grid {
                canvas.line(&[(left, y), (right, y)], GRID);
            }
            canvas.line(&[(left - 4.0, y), (left, y)], TICK);
            canvas.text((left - 7.0, y + 4.5), label, Anchor::End, 0.0);
        }
        let widest = self.ticks.iter().map(|(_, label)| label.width()).fold(0.0, f64::max);
        let place = ((left - 18.0 - widest).max(12.0), 0.5 * (top + bottom));
        canvas.text(place, self.titled(title), Anchor::Middle, 90.0);
    }
}

fn ten_to(power: i32) -> f64 {
    10.0_f64.powf(f64::from(power))
}

/// The nearest number that prints as a multiple of this power of ten.
fn rounded(value: f64, power: i32) -> f64 {
    format!("{}e{power}", (value / ten_to(power)).round()).parse().unwrap_or(value)
}

fn signed(text: &str) -> String {
    text.replace('-', "−")
}

fn scientific(value: f64) -> Label {
    let text = format!("{value:.6e}");
    let (digits, power) = text.split_once('e').unwrap_or_default();
    match digits.trim_end_matches('0').trim_end_matches('.') {
        "0" => "0".into(),
        "1" => Label { text: "10".into(), exponent: power.parse().ok() },
        digits => Label { text: signed(digits) + "×10", exponent: power.parse().ok() },
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(scale: Scale, values: &[f64]) -> Vec<String> {
        let show = |(_, Label { text, exponent }): (f64, Label)| {
            exponent.map_or(text.clone(), |power| format!("{text}^{power}"))
        };
        Axis::new(scale, values.iter().copied()).ticks.into_iter().map(show).collect()
    }

    #[test]
    fn ticks_are_round_numbers() {
        assert_eq!(labels(Scale::Share, &[]), ["0.0", "0.2", "0.4", "0.6", "0.8", "1.0"]);
        assert_eq!(labels(Scale::Count, &[0.0, 2.0]), ["0", "1", "2"]);
        assert_eq!(labels(Scale::Auto, &[1e-8, 0.5]), ["10^-8", "10^-6", "10^-4", "10^-2", "10^0"]);
        assert_eq!(labels(Scale::Ratio, &[30.0]), ["1", "2", "5", "10", "20"]);
    }

    #[test]
    fn shared_digits_move_to_the_title() {
        let axis = Axis::new(Scale::Auto, [3340.0857, 3340.0861].into_iter());
        assert_eq!(axis.titled("f"), "f − 3340.086");
        assert_eq!(axis.ticks[0].1.text, "−0.0003");
    }

    #[test]
    fn any_values_get_a_few_ticks_that_fit() {
        let all = [
            0.0,
            5e-324,
            1e-300,
            1.0,
            1.0 + 2e-16,
            1.0 + 1e-13,
            -3.0,
            9e299,
            f64::MAX,
            f64::NEG_INFINITY,
            f64::NAN,
        ];
        for scale in [Scale::Auto, Scale::Amount, Scale::Logarithmic, Scale::Ratio] {
            for (a, b) in all.iter().flat_map(|a| all.iter().map(move |b| (*a, *b))) {
                let axis = Axis::new(scale, [a, b].into_iter());
                assert!((1..=12).contains(&axis.placed(0.0, 1.0).count()), "{scale:?} {a} {b}");
            }
        }
    }
}
