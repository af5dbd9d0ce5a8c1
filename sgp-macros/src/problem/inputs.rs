//! The code that takes in a problem's parameters and data.

use proc_macro2::TokenStream;
use sgp_lang::arithmetic::{Arithmetic, Range, Written};
use sgp_lang::graph::Shape;
use sgp_lang::names::plain;
use sgp_lang::parameter::Parameter;
use sgp_lang::plan::{Branch, DataSize, Setting, Type};
use sgp_lang::tree::Operator;
use syn::{Expr, ExprRange};

use super::{Writer, names};
use crate::names::variant;
use crate::parameter::{Code, as_real};

impl Writer<'_> {
    /// Binds the sizes that come from the data, then the parameters, some of which may serve only some variables' sets.
    pub fn parameters(self) -> TokenStream {
        let is_parameter =
            |size: &&DataSize| self.plan.parameters.iter().any(|other| other.name == size.name);
        let size = |size: &DataSize| {
            let (name, text, first, given) =
                (self.ident(&size.name), &size.name, &size.uses[0].0, from_data(size, &code!(usize)));
            code!(let #name: usize = #given.ok_or_else(|| __rt::Assembly::unknown_size(#text, #first))?;)
        };
        let parameters = self.problem.parameters.iter().zip(&self.plan.parameters);
        let sizes = self.plan.data_sizes.iter().filter(|size| !is_parameter(size)).map(size);
        sizes.chain(parameters.map(|(parameter, setting)| self.parameter(parameter, setting))).collect()
    }

    fn parameter(self, declared: &Parameter, setting: &Setting) -> TokenStream {
        let of = (setting.kind, setting.name.as_str());
        let mut parameter = declared.clone();
        self.substitute(parameter.default.as_mut(), setting.default.as_ref(), of);
        self.substitute(parameter.example.as_mut(), setting.example.as_ref(), of);
        parameter.range =
            parameter.range.zip(setting.range.as_ref()).map(|(tokens, range)| self.range(tokens, range, of));

        let (name, text, stored) = (&parameter.name, &setting.name, parameter.stored_type());
        let size = self.plan.data_sizes.iter().find(|size| size.name == *text);
        let mut given =
            size.map_or_else(|| parameter.lookup(&code!(__assembly.args())), |size| from_data(size, &stored));
        if let Some(example) = parameter.example.as_ref().map(|example| parameter.value_of(example)) {
            given = code!((match #given {
                ::core::option::Option::None if __assembly.is_example => ::core::option::Option::Some(#example),
                __given => __given,
            }));
        }
        let (resolved, shown) = (parameter.resolve(&given), parameter.shown(&code!(&#name)));
        let mut code = code!(#resolved __assembly.note(#text, #shown););
        if let Some(variables) = &setting.only_in_sets {
            code = code! {
                let #name: #stored = match __assembly.stand_in(#text, &[#(#variables),*])? {
                    ::core::option::Option::Some(__unused) => __unused,
                    ::core::option::Option::None => { #code #name }
                };
            };
        }
        code.extend(parameter.is_borrowed().then(|| code!(let #name: &str = &#name;)));
        code.extend(setting.is_size.then(|| code!(__rt::Assembly::dimension(#text, #name as f64)?;)));
        code
    }

    /// Replaces what was written by the code for its arithmetic, if it is that, for a parameter of a type and a name.
    fn substitute(self, expr: Option<&mut Expr>, written: Option<&Written>, (kind, name): (Type, &str)) {
        let (Some(expr), Some(Written::Number(arithmetic))) = (expr, written) else { return };
        let value = self.arithmetic(arithmetic, kind.is_whole());
        *expr = Expr::Verbatim(match kind.is_whole() {
            true => code!(__rt::whole(#name, (|| ::core::option::Option::Some(#value))())?),
            false => value,
        });
    }

    fn range(self, mut tokens: ExprRange, range: &Range, of: (Type, &str)) -> ExprRange {
        self.substitute(tokens.start.as_deref_mut(), range.start.as_ref(), of);
        self.substitute(tokens.end.as_deref_mut(), range.end.as_ref(), of);
        tokens
    }

    /// An `f64`, or an `i128` with `?` on an `Option` for each overflow.
    fn arithmetic(self, arithmetic: &Arithmetic, is_whole: bool) -> TokenStream {
        match arithmetic {
            Arithmetic::Whole(whole) if is_whole => code!(#whole),
            Arithmetic::Whole(whole) => names::number(*whole as f64),
            Arithmetic::Real(real) => names::number(*real),
            Arithmetic::Name(name) => {
                let name = self.ident(name);
                if is_whole { code!((#name as i128)) } else { code!((#name as f64)) }
            }
            Arithmetic::Negative(operand) => {
                let operand = self.arithmetic(operand, is_whole);
                if is_whole { code!(i128::checked_neg(#operand)?) } else { code!((-#operand)) }
            }
            Arithmetic::Binary(operator, left, right) => {
                let (left, right) = (self.arithmetic(left, is_whole), self.arithmetic(right, is_whole));
                let (checked, symbol) = match operator {
                    Operator::Add => (code!(checked_add), code!(+)),
                    Operator::Subtract => (code!(checked_sub), code!(-)),
                    Operator::Multiply => (code!(checked_mul), code!(*)),
                    Operator::Divide => (code!(checked_div), code!(/)),
                    Operator::Remainder => (code!(checked_rem), code!(%)),
                };
                if is_whole { code!(i128::#checked(#left, #right)?) } else { code!((#left #symbol #right)) }
            }
        }
    }

    /// An `Array` from the `Option` in `__given`, checked against its shape, if it is no table, and its range.
    pub fn checked(
        self,
        name: &str,
        shape: Option<Shape>,
        range: Option<&Range>,
        may_be_infinite: bool,
    ) -> TokenStream {
        let array = match shape.map(names::layout) {
            Some(layout) => code!(__assembly.data(#name, __given, #layout, #may_be_infinite)?),
            None => code!(__assembly.table(#name, __given)?),
        };
        let tokens = self
            .problem
            .data()
            .find(|data| plain(&data.name) == name)
            .and_then(|data| data.attributes.range.clone());
        let check = tokens.zip(range).map(|(tokens, range)| {
            let ExprRange { start, limits, end, .. } = self.range(tokens, range, (Type::Real, name));
            let [start, end] = [start, end].map(|end| end.as_deref().map(as_real));
            code!(__rt::check_entries(#name, &__array, #start #limits #end)?;)
        });
        code!({ let __array = #array; #check __array })
    }

    /// An `Option` of the array that was given under this name, or else of its fallback if a condition holds.
    pub fn given_or(self, name: &str, fallback: Option<&Branch>, condition: &TokenStream) -> TokenStream {
        let Some(Branch { steps, value }) = fallback else { return code!(__assembly.given(#name)) };
        let (steps, array) = (self.steps(steps), self.array(*value));
        code!(match __assembly.given(#name) {
            ::core::option::Option::None if #condition => { #steps ::core::option::Option::Some(#array) }
            __given => __given,
        })
    }
}

fn from_data(DataSize { name, uses }: &DataSize, kind: &TokenStream) -> TokenStream {
    let (data, dimensions) =
        (uses.iter().map(|(data, _)| data), uses.iter().map(|(_, dimension)| variant(dimension)));
    code!(__assembly.size::<#kind>(#name, &[#((#data, __rt::Dimension::#dimensions)),*])?)
}
