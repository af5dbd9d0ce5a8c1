//! The grammar `name(key=value, ...) & ...`.

use sgp_lang::atoms::Lines;

use crate::Error;
use crate::names::fold_name;

/// A line of a line is a single entry, so nothing is gained beyond this depth.
const MOST_NESTED: usize = 2;

/// What stands between two `&`s.
#[derive(Debug, PartialEq)]
pub(super) enum Member {
    Registered(Spec),
    Each(Lines, Vec<Member>),
}

impl Member {
    pub fn into_specs(self) -> Vec<Spec> {
        match self {
            Self::Registered(spec) => vec![spec],
            Self::Each(_, inner) => inner.into_iter().flat_map(Self::into_specs).collect(),
        }
    }
}

#[derive(Debug, PartialEq)]
pub(super) struct Spec {
    pub name: String,
    pub arguments: Vec<(String, Value)>,
}

#[derive(Debug, PartialEq)]
pub(super) enum Value {
    Text(String),
    File(String),
}

impl Value {
    pub fn new(text: &str) -> Self {
        text.strip_prefix('@').map_or_else(|| Self::Text(text.to_owned()), |path| Self::File(path.to_owned()))
    }
}

pub(super) fn parse_one(text: &str) -> Result<Spec, Error> {
    let mut parser = Parser { text, rest: text };
    let spec = parser.spec()?;
    parser.end("nothing more").map(|()| spec)
}

pub(super) fn parse_intersection(text: &str) -> Result<Vec<Member>, Error> {
    let mut parser = Parser { text, rest: text };
    let members = parser.members(0)?;
    parser.end("`&` or nothing more").map(|()| members)
}

#[derive(Clone, Copy)]
struct Parser<'a> {
    text: &'a str,
    rest: &'a str,
}

impl<'a> Parser<'a> {
    fn members(&mut self, depth: usize) -> Result<Vec<Member>, Error> {
        let mut members = vec![self.member(depth)?];
        while self.eat('&') {
            members.push(self.member(depth)?);
        }
        Ok(members)
    }

    fn member(&mut self, depth: usize) -> Result<Member, Error> {
        let mut ahead = *self;
        let lines = match fold_name(ahead.word("a name")?).as_str() {
            "each-column" => Lines::Columns,
            "each-row" => Lines::Rows,
            _ => return self.spec().map(Member::Registered),
        };
        if depth == MOST_NESTED {
            return Err(self.expected("a registered set"));
        }
        *self = ahead;
        if !self.eat('(') {
            return Err(self.expected("a set in parentheses, as in `each-column(simplex)`,"));
        }
        let inner = self.members(depth + 1)?;
        if self.eat(')') { Ok(Member::Each(lines, inner)) } else { Err(self.expected("`&` or `)`")) }
    }

    fn spec(&mut self) -> Result<Spec, Error> {
        let mut spec = Spec { name: self.word("a name")?.to_owned(), arguments: Vec::new() };
        if !self.eat('(') {
            return Ok(spec);
        }
        while !self.eat(')') {
            let key = self.word("`key=value` or `)`")?;
            if !self.eat('=') {
                return Err(
                    self.expected(&format!("`=` after `{key}`, since parameters are given as `key=value`,"))
                );
            }
            spec.arguments.push((key.to_owned(), self.value()?));
            if !self.eat(',') && !self.rest.starts_with(')') {
                return Err(self.expected("`,` or `)`"));
            }
        }
        Ok(spec)
    }

    /// A value runs to the next `,` or `)`. A path that holds one goes in quotes.
    fn value(&mut self) -> Result<Value, Error> {
        let is_file = self.eat('@');
        let text = match ['"', '\''].into_iter().find(|&quote| self.eat(quote)) {
            Some(quote) => {
                let inside = self.take(|c| c != quote);
                if self.eat(quote) {
                    inside
                } else {
                    return Err(self.expected(&format!("a closing {quote}")));
                }
            }
            None => self.take(|c| c != ',' && c != ')').trim(),
        };
        match (text, is_file) {
            ("", _) => Err(self.expected("a number, a word or @FILE")),
            (path, true) => Ok(Value::File(path.to_owned())),
            (text, false) => Ok(Value::Text(text.to_owned())),
        }
    }

    fn word(&mut self, wanted: &str) -> Result<&'a str, Error> {
        self.rest = self.rest.trim_start();
        let word = self.take(|c| c.is_alphanumeric() || "-_.".contains(c));
        if word.is_empty() { Err(self.expected(wanted)) } else { Ok(word) }
    }

    fn take(&mut self, belongs: impl Fn(char) -> bool) -> &'a str {
        let taken;
        (taken, self.rest) = self.rest.split_at(self.rest.find(|c| !belongs(c)).unwrap_or(self.rest.len()));
        taken
    }

    fn eat(&mut self, symbol: char) -> bool {
        self.rest = self.rest.trim_start();
        self.rest.strip_prefix(symbol).map(|rest| self.rest = rest).is_some()
    }

    fn end(&self, wanted: &str) -> Result<(), Error> {
        if self.rest.trim().is_empty() { Ok(()) } else { Err(self.expected(wanted)) }
    }

    fn expected(&self, wanted: &str) -> Error {
        let place = if self.rest.trim().is_empty() {
            "at the end".to_owned()
        } else {
            format!("before `{}`", self.rest.trim())
        };
        Error::Syntax { text: self.text.to_owned(), reason: format!("expected {wanted} {place}") }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_values_files_and_intersections() {
        let text = " simplex&each_row(box( lower = @my file.npy, upper=-1e-3, ) & a(b=@'x (1).csv'))";
        let members = parse_intersection(text).unwrap();
        assert!(matches!(members[..], [Member::Registered(_), Member::Each(Lines::Rows, _)]));
        let specs: Vec<Spec> = members.into_iter().flat_map(Member::into_specs).collect();
        assert_eq!(specs.iter().map(|spec| &spec.name[..]).collect::<Vec<_>>(), ["simplex", "box", "a"]);
        assert_eq!(specs[1].arguments[0], ("lower".into(), Value::File("my file.npy".into())));
        assert_eq!(specs[1].arguments[1], ("upper".into(), Value::Text("-1e-3".into())));
        assert_eq!(specs[2].arguments[0].1, Value::File("x (1).csv".into()));
    }

    #[test]
    fn says_what_it_expected() {
        for (text, expected) in [
            ("", "a name at the end"),
            ("box(lower=1", "`,` or `)` at the end"),
            ("box(1)", "`=` after `1`"),
            ("box(lower=)", "a number, a word or @FILE"),
            ("box(lower=@'é)", "a closing '"),
            ("box &", "a name"),
            ("each-row", "a set in parentheses"),
            ("each-row(box", "`&` or `)`"),
            ("box simplex", "`&` or nothing more before `simplex`"),
        ] {
            assert!(parse_intersection(text).unwrap_err().to_string().contains(expected), "{text}");
        }
    }
}
