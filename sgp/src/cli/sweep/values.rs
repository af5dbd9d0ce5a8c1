//! The values that `--sweep` lists.

use crate::Error;
use crate::io::spelt;

/// The most values of one sweep.
const MOST: usize = 100_000;

pub(super) struct Values {
    /// As a parameter reads them.
    pub texts: Vec<String>,
    pub is_logarithmic: bool,
}

impl Values {
    /// From `V1,V2,..`, `FIRST..LAST:COUNT` or `FIRST..LAST:COUNT:log`.
    pub fn parse(key: &str, text: &str) -> Result<Self, Error> {
        let values = if text.contains("..") || text.contains(':') {
            Self::of_range(text)
        } else {
            Self::of_list(text)
        };
        values.map_err(|reason| format!("the sweep of `{key}` {reason}").into())
    }

    fn of_list(text: &str) -> Result<Self, String> {
        let texts: Vec<String> = text.split(',').map(|value| value.trim().to_owned()).collect();
        if texts.iter().any(String::is_empty) {
            return Err("has an empty value".into());
        }
        check_count(texts.len() as f64).map(|_| Self { texts, is_logarithmic: false })
    }

    fn of_range(text: &str) -> Result<Self, String> {
        let malformed =
            || format!("is `{text}`, but must be V1,V2,V3, FIRST..LAST:COUNT or FIRST..LAST:COUNT:log");
        let (ends, count, is_logarithmic) = match text.split(':').map(str::trim).collect::<Vec<_>>()[..] {
            [ends, count] => (ends, count, false),
            [ends, count, "log"] => (ends, count, true),
            _ => return Err(malformed()),
        };
        // In `0...5`, either number could own the third point.
        let (first, last) = ends.split_once("..").filter(|_| !ends.contains("...")).ok_or_else(malformed)?;
        let number =
            |text: &str| text.trim().parse().ok().filter(|own: &f64| own.is_finite()).ok_or_else(malformed);
        let (first, last, count) = (number(first)?, number(last)?, check_count(number(count)?)?);
        if is_logarithmic && (first <= 0.0 || last <= 0.0) {
            return Err("is logarithmic, so both ends must be above 0".into());
        }
        let value = |k: usize| {
            let share = k as f64 / (count - 1) as f64;
            match k {
                0 => first,
                _ if k == count - 1 => last,
                _ if is_logarithmic => rounded((first.ln() * (1.0 - share) + last.ln() * share).exp(), 0.0),
                _ => rounded(first * (1.0 - share) + last * share, first.abs().max(last.abs())),
            }
        };
        Ok(Self { texts: (0..count).map(value).map(spelt).collect(), is_logarithmic })
    }
}

fn check_count(count: f64) -> Result<usize, String> {
    match (1.0..=MOST as f64).contains(&count) && count.fract() == 0.0 {
        true => Ok(count as usize),
        false => Err(format!("has {count} values, but must have a whole number from 1 to {MOST}")),
    }
}

/// Without the rounding that came from numbers of its own size or of `size`, so that 0.3 and 100 read as such.
fn rounded(value: f64, size: f64) -> f64 {
    let lost = (size / value.abs()).log10().max(0.0);
    if lost > 13.0 { 0.0 } else { format!("{value:.*e}", 13 - lost as usize).parse().unwrap_or(value) }
}

#[cfg(test)]
mod tests {
    use super::Values;

    #[test]
    fn ranges_have_round_values_and_exact_ends() {
        for (text, expected) in [
            ("-0.1..0.3:5", "-0.1 0 0.1 0.2 0.3"),
            ("1000..1:4:log", "1000 100 10 1"),
            ("2..9:1", "2"),
            ("rbf, linear", "rbf linear"),
        ] {
            assert_eq!(Values::parse("key", text).unwrap().texts.join(" "), expected);
        }
    }

    #[test]
    fn a_malformed_sweep_is_named() {
        for text in [
            "",
            "1,,2",
            "1..2",
            "0...5:3",
            "1..2:0",
            "1..2:2.5",
            "0..1:3:log",
            "1..inf:3",
            "1..2:1e6",
            "1..2:3:ln",
        ] {
            assert!(Values::parse("key", text).err().unwrap().to_string().contains("`key`"), "{text}");
        }
    }
}
