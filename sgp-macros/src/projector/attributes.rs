//! `#[projector(..)]` on a struct, and `#[param(..)]` on its fields.

use syn::meta::ParseNestedMeta;
use syn::parse::Parse;
use syn::{Data, DeriveInput, Error, Expr, Field, Fields, Ident, LitStr, Path, Result, Token, parenthesized};

use sgp_lang::names::{doc, plain, source, suggest};
use sgp_lang::parameter::{Parameter, parse_choices, parse_range};

const KEYS: [&str; 10] = [
    "exact",
    "weighted",
    "derivative",
    "oracle",
    "intersection",
    "manual",
    "check",
    "name",
    "unlisted",
    "crate",
];

#[derive(Default)]
pub struct Attributes {
    pub exact: Option<Expr>,
    pub weighted: Option<Expr>,
    pub derivative: Option<Expr>,
    pub oracle: Option<Expr>,
    pub intersection: Option<Expr>,
    pub check: Option<Expr>,
    pub name: Option<LitStr>,
    pub library: Option<Path>,
    pub is_manual: bool,
    pub is_unlisted: bool,
}

impl Attributes {
    /// Keeps whatever it read before a mistake.
    pub fn read(&mut self, input: &DeriveInput) -> Result<()> {
        for attribute in input.attrs.iter().filter(|attribute| attribute.path().is_ident("projector")) {
            attribute.parse_nested_meta(|meta| self.read_key(&meta))?;
        }
        let function =
            [&self.exact, &self.weighted, &self.oracle, &self.intersection].into_iter().flatten().next();
        match (self.is_manual, function) {
            (false, None) => {
                let message = "a set needs a way to project: add `#[projector(exact = Self::function)]`, \
                    or `oracle = ..`, `intersection = ..` or `manual`";
                Err(Error::new(input.ident.span(), message))
            }
            (true, _) => function.or(self.check.as_ref()).or(self.derivative.as_ref()).map_or(Ok(()), |function| {
                let message = "a `manual` set implements `Projector` itself; move this into that impl, or remove `manual`";
                Err(Error::new_spanned(function, message))
            }),
            _ => match &self.derivative {
                Some(function) if self.exact.is_none() && self.weighted.is_none() => {
                    let message = "`derivative` belongs to a projection; add `exact = ..` or `weighted = ..`, or remove it";
                    Err(Error::new_spanned(function, message))
                }
                _ => Ok(()),
            },
        }
    }

    fn read_key(&mut self, meta: &ParseNestedMeta) -> Result<()> {
        match source(&meta.path).as_str() {
            "exact" => set_once(&mut self.exact, meta, "Self::function"),
            "weighted" => set_once(&mut self.weighted, meta, "Self::function"),
            "derivative" => set_once(&mut self.derivative, meta, "Self::function"),
            "oracle" => set_once(&mut self.oracle, meta, "Self::function"),
            "intersection" => set_once(&mut self.intersection, meta, "Self::function"),
            "check" => set_once(&mut self.check, meta, "Self::function"),
            "crate" => set_once(&mut self.library, meta, "path"),
            "name" => set_once(&mut self.name, meta, "\"my-set\"")
                .and_then(|()| self.name.as_ref().map_or(Ok(()), check_name)),
            "manual" => {
                self.is_manual = true;
                Ok(())
            }
            "unlisted" => {
                self.is_unlisted = true;
                Ok(())
            }
            key => Err(meta.error(format!(
                "unknown key `{key}`; {}",
                suggest(key, KEYS, &format!("use {}", KEYS.join(", ")))
            ))),
        }
    }
}

fn set_once<T: Parse>(slot: &mut Option<T>, meta: &ParseNestedMeta, example: &str) -> Result<()> {
    let key = source(&meta.path);
    if slot.is_some() {
        return Err(meta.error(format!("`{key}` is given twice; keep one")));
    }
    if !meta.input.peek(Token![=]) {
        return Err(meta.error(format!("`{key}` needs a value, as in `{key} = {example}`")));
    }
    *slot = Some(meta.value()?.parse()?);
    Ok(())
}

fn check_name(name: &LitStr) -> Result<()> {
    let is_word =
        |word: &str| !word.is_empty() && word.chars().all(|c| c.is_lowercase() || c.is_ascii_digit());
    if name.value().split('-').all(is_word) {
        return Ok(());
    }
    Err(Error::new(name.span(), "a set's name is in kebab-case, such as \"my-set\""))
}

pub fn read_fields(input: &DeriveInput, is_listed: bool, parameters: &mut Vec<Parameter>) -> Result<()> {
    let Data::Struct(data) = &input.data else {
        return Err(Error::new(
            input.ident.span(),
            "a set is a struct whose fields are its parameters; make this one",
        ));
    };
    if let Fields::Unnamed(fields) = &data.fields {
        return Err(Error::new_spanned(
            fields,
            "a set's parameters need names; write them as `{ radius: f64 }`",
        ));
    }
    if let Some(lifetime) = input.generics.lifetimes().next() {
        return Err(Error::new_spanned(
            lifetime,
            "a set owns its parameters; hold an `Array` or an `Arc` instead of a borrow",
        ));
    }
    for field in &data.fields {
        parameters.extend(read_field(field)?);
    }
    let advice = ", or keep the set off the command line with `#[projector(unlisted)]`";
    parameters.iter().filter(|_| is_listed).try_for_each(|parameter| parameter.require_known_type(advice))
}

fn read_field(field: &Field) -> Result<Option<Parameter>> {
    let Some(name) = field.ident.clone() else { return Ok(None) };
    let mut parameter = Parameter {
        example: None,
        name,
        doc: doc(&field.attrs),
        kind: field.ty.clone(),
        default: None,
        omits_default: false,
        stays_sparse: false,
        range: None,
        choices: Vec::new(),
        axes: Vec::new(),
    };
    if parameter.is_borrowed() {
        return Err(Error::new_spanned(&field.ty, "a set owns its parameters; make this a `String`"));
    }
    for attribute in field.attrs.iter().filter(|attribute| attribute.path().is_ident("param")) {
        attribute.parse_nested_meta(|meta| {
            match source(&meta.path).as_str() {
                "default" => set_once(&mut parameter.default, &meta, "1.0")?,
                "omit_default" => parameter.omits_default = true,
                "sparse" => parameter.stays_sparse = true,
                "range" => parameter.range = Some(parse_range(meta.value()?)?),
                "one_of" => {
                    let inside;
                    parenthesized!(inside in meta.input);
                    parameter.choices = parse_choices(&inside)?;
                }
                "axes" => parameter.axes = parse_axes(&meta, &parameter)?,
                key => {
                    let hint = suggest(
                        key,
                        ["default", "range", "one_of", "axes", "sparse", "omit_default"],
                        "use `default`, `range`, `one_of`, `axes`, `sparse` or `omit_default`",
                    );
                    return Err(meta.error(format!("unknown key `{key}`; {hint}")));
                }
            }
            Ok(())
        })?;
    }
    parameter.validate()?;
    Ok(Some(parameter))
}

fn parse_axes(meta: &ParseNestedMeta, parameter: &Parameter) -> Result<Vec<String>> {
    let inside;
    parenthesized!(inside in meta.input);
    let axes: Vec<String> = inside.parse_terminated(Ident::parse, Token![,])?.iter().map(plain).collect();
    if parameter.is_array() && (1..=2).contains(&axes.len()) {
        return Ok(axes);
    }
    Err(meta.error(
        "`axes` names the one dimension of a vector or the two of a matrix, as in `axes(limits, entries)`",
    ))
}
