//! The expressions that make sets and penalties.

use proc_macro2::TokenStream;
use sgp_lang::plan::{Argument, SetPlan};

use super::{Writer, names};
use crate::about::optional;
use crate::names::variant;

impl Writer<'_> {
    pub fn set(self, set: &SetPlan) -> TokenStream {
        match set {
            SetPlan::Bounds(sides) => {
                let sides = sides.map(|side| self.array(side));
                code!(__rt::bounds([#(#sides),*]))
            }
            SetPlan::Ball { norm, radius, center } => {
                let (norm, radius, center) =
                    (variant(norm), names::value(*radius), optional(center.map(|id| self.array(id))));
                code!(__rt::ball(__rt::BallNorm::#norm, #radius, #center))
            }
            SetPlan::Named { name, arguments } => self.named(name, arguments, &code!(named_set)),
            SetPlan::Each(lines, members) => {
                let (lines, members) = (variant(lines), members.iter().map(|member| self.set(member)));
                code!(__rt::each(__rt::Lines::#lines, ::std::vec![#(#members),*]))
            }
            SetPlan::Rust(block) => self.block(*block, &code!(__rt::IntoSet::into_set)),
        }
    }

    pub fn penalty(self, made: &SetPlan) -> TokenStream {
        match made {
            SetPlan::Named { name, arguments } => self.named(name, arguments, &code!(named_penalty)),
            SetPlan::Rust(block) => self.block(*block, &code!(__rt::as_penalty)),
            _ => code!(),
        }
    }

    fn named(self, name: &str, arguments: &[(String, Argument)], lookup: &TokenStream) -> TokenStream {
        let (keys, values) =
            (arguments.iter().map(|pair| &pair.0), arguments.iter().map(|pair| self.argument(&pair.1)));
        code!(__rt::#lookup(::core::module_path!(), #name, ::std::vec![#((#keys, #values)),*])?)
    }

    fn argument(self, argument: &Argument) -> TokenStream {
        let word = match argument {
            Argument::Constant(id) => {
                let array = self.array(*id);
                return code!(__rt::Arg::of_constant(#array));
            }
            Argument::Word(word) => code!(#word),
            Argument::Parameter(name) => {
                let name = self.ident(name);
                code!(#name)
            }
        };
        code!(__rt::Arg::Text(::std::string::ToString::to_string(&#word)))
    }
}
