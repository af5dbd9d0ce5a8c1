//! What one cell holds.

use crate::io::number::with_bare_exponent;

/// The mark before a number's fraction. The other one may group its thousands.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Decimal {
    Point,
    Comma,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Cell {
    Number(f64),
    Empty,
    /// A mark for an unknown value, such as `NA`.
    Unknown,
    Text,
}

const UNKNOWN: [&str; 10] = ["na", "n/a", "n.a.", "nan", "-nan", "null", "none", "#n/a", "<na>", "?"];

impl Cell {
    #[inline(always)]
    pub fn read(bytes: &[u8], decimal: Decimal) -> Self {
        short(bytes, decimal).map_or_else(|| Self::read_any(bytes, decimal), Self::Number)
    }

    fn read_any(bytes: &[u8], decimal: Decimal) -> Self {
        let bytes = bytes.trim_ascii();
        let plain = match decimal {
            Decimal::Point => fast_float2::parse::<f64, _>(bytes).ok(),
            Decimal::Comma => with_decimal_comma(bytes),
        };
        match plain {
            Some(value) if value.is_finite() => Self::Number(value),
            _ => Self::spelt(&String::from_utf8_lossy(bytes), decimal),
        }
    }

    /// Its number with a decimal point, and with a decimal comma.
    pub fn readings(bytes: &[u8]) -> [Option<f64>; 2] {
        [Decimal::Point, Decimal::Comma].map(|decimal| Self::read(bytes, decimal).number())
    }

    /// Whether it is text with either decimal mark.
    pub fn is_text(bytes: &[u8]) -> bool {
        [Decimal::Point, Decimal::Comma].iter().all(|&decimal| Self::read(bytes, decimal) == Self::Text)
    }

    pub fn number(self) -> Option<f64> {
        if let Self::Number(value) = self { Some(value) } else { None }
    }

    #[cold]
    fn spelt(text: &str, decimal: Decimal) -> Self {
        let text = text.trim().trim_matches('"').trim().to_lowercase().replace(['−', '–'], "-");
        match &text[..] {
            "" => Self::Empty,
            "true" => Self::Number(1.0),
            "false" => Self::Number(0.0),
            word if UNKNOWN.contains(&word) => Self::Unknown,
            _ => formatted(&text, decimal)
                .or_else(|| with_bare_exponent(&text).filter(|_| decimal == Decimal::Point))
                .map_or(Self::Text, Self::Number),
        }
    }
}

/// A plain number of up to 15 digits. Those and the power of ten are exact, so their quotient is rounded correctly.
#[inline(always)]
fn short(bytes: &[u8], decimal: Decimal) -> Option<f64> {
    const POWERS: [f64; 16] =
        [1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15];
    let (is_negative, mark) = (*bytes.first()? == b'-', if decimal == Decimal::Point { b'.' } else { b',' });
    let digits = Some(&bytes[usize::from(is_negative)..])
        .filter(|digits| digits.len() < 16 && digits.first().is_some_and(u8::is_ascii_digit))?;
    let (mut whole, mut places) = (0_i64, None);
    for (k, &byte) in digits.iter().enumerate() {
        match byte {
            b'0'..=b'9' => whole = 10 * whole + i64::from(byte - b'0'),
            _ if byte == mark && places.is_none() => places = Some(digits.len() - 1 - k),
            _ => return None,
        }
    }
    let size = whole as f64 / POWERS[places.unwrap_or(0)];
    Some(if is_negative { -size } else { size })
}

fn with_decimal_comma(bytes: &[u8]) -> Option<f64> {
    let mut buffer = [0; 32];
    let swapped = buffer.get_mut(..bytes.len())?;
    for (new, &old) in swapped.iter_mut().zip(bytes) {
        *new = match old {
            b',' => b'.',
            b'.' => return None,
            other => other,
        };
    }
    fast_float2::parse(swapped).ok()
}

/// A number as a spreadsheet shows it or as Fortran prints it, in lower case.
fn formatted(text: &str, decimal: Decimal) -> Option<f64> {
    let is_trim = |c: char| c.is_whitespace() || "$€£¥".contains(c);
    let text = text.trim_matches(is_trim);
    let (sign, text) =
        match (text.strip_prefix('-'), text.strip_prefix('(').and_then(|rest| rest.strip_suffix(')'))) {
            (Some(rest), _) | (_, Some(rest)) => (-1.0, rest),
            _ => (1.0, text.strip_prefix('+').unwrap_or(text)),
        };
    let text = text.trim_matches(is_trim);
    if ["inf", "infinity", "∞"].contains(&text) {
        return Some(sign * f64::INFINITY);
    }
    let (text, shift) = text.strip_suffix('%').map_or((text, 0), |share| (share.trim_end(), -2));
    let (digits, exponent) = text.split_once(['e', 'd']).unwrap_or((text, "0"));
    let (mark, grouping) = if decimal == Decimal::Point { ('.', ',') } else { (',', '.') };
    let (whole, fraction) = digits.split_once(mark).unwrap_or((digits, ""));
    let groups: Vec<&str> =
        whole.split([grouping, ' ', '\u{a0}', '\u{202f}', '\u{2009}', '\'', '’']).collect();
    let is_grouped_well = match &groups[..] {
        // In India, all groups but the last have two digits.
        [first, middle @ .., last] => {
            (1..=3).contains(&first.len())
                && !first.starts_with('0')
                && [2, 3].iter().any(|size| {
                    middle.iter().all(|group| group.len() == *size)
                        && (middle.is_empty() || first.len() <= *size)
                })
                && last.len() == 3
        }
        _ => true,
    };
    let is_digits =
        groups.iter().chain([&fraction]).all(|group| group.bytes().all(|byte| byte.is_ascii_digit()));
    let exponent = exponent.parse::<i16>().ok().filter(|_| is_grouped_well && is_digits)?;
    let value: f64 =
        format!("{}.{fraction}e{}", groups.concat(), i32::from(exponent) + shift).parse().ok()?;
    value.is_finite().then_some(sign * value)
}

/// Whether text is more likely a mistyped number, or a spreadsheet's error, than a name.
pub(super) fn is_botched(text: &str) -> bool {
    let digits = text.chars().filter(|c| c.is_numeric()).count();
    let starts_as_number = text.starts_with(|c: char| c.is_numeric() || "+-.,−－".contains(c));
    let has_fraction =
        text.as_bytes().windows(2).any(|pair| b".,".contains(&pair[0]) && pair[1].is_ascii_digit());
    let letters = text.chars().filter(|c| c.is_alphabetic()).count();
    is_error(text) || text == "-" || (digits > 0 && letters <= 2 && (starts_as_number || has_fraction))
}

/// Whether it is a number with a comma, which needs quotes between commas even as data.
pub(super) fn is_number_with_comma(text: &str) -> bool {
    text.contains(',') && !Cell::is_text(text.as_bytes())
}

/// Whether text is a decimal number with a unit, as `1.5 kg` is.
pub(super) fn is_quantity(text: &str) -> bool {
    let number = text.trim_end_matches(|c: char| !c.is_ascii_digit());
    number.len() < text.len()
        && number.contains(['.', ','])
        && number.replace(',', ".").parse::<f64>().is_ok()
        && !text.ends_with('%')
}

/// Whether it is what a spreadsheet shows for a formula that failed.
pub(super) fn is_error(text: &str) -> bool {
    text.starts_with('#')
        && text.len() > 2
        && !text.contains(' ')
        && (text.ends_with(['!', '?']) || text == "#N/A" || text.bytes().all(|byte| byte == b'#'))
}
