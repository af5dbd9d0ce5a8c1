//! The closure that computes a problem's figures and outputs. In it, `__assembly` is the library's `Reporting`.

use proc_macro2::TokenStream;

use super::define::Definition;
use super::names;
use crate::parameter::Parameter;
use crate::problem::program::Found;

/// Hands the report's code to the assembly. It takes along whatever it uses of the definition.
pub fn closure(parameters: &[Parameter], body: &TokenStream) -> TokenStream {
    let words: Vec<_> = parameters
        .iter()
        .filter(|parameter| parameter.is_borrowed())
        .map(|parameter| &parameter.name)
        .collect();
    code! {
        #(let #words = ::std::string::String::from(#words);)*
        __assembly.report(move |__assembly: &mut __rt::Reporting<'_>| {
            #(let #words: &str = &#words;)*
            #body
            ::core::result::Result::Ok(())
        });
    }
}

impl Definition {
    pub fn finding(&mut self, name: &str, is_output: bool, value: &Found) -> TokenStream {
        let (found, call) = match (value, is_output) {
            (&Found::Block(block), false) => {
                (self.block(block, &code!(__rt::IntoFigure::into_figure)), code!(figure(#name, __found)))
            }
            (&Found::Block(block), true) => {
                (self.block(block, &code!(__rt::IntoOutput::into_output)), code!(output(#name, __found)))
            }
            (&Found::Node(node), false) => {
                let value = self.require(node);
                (code!(::core::option::Option::Some(#value)), code!(figure(#name, __found)))
            }
            (&Found::Node(node), true) => {
                let layout = names::layout(self.graph.node(node).shape);
                (self.array(node), code!(labelled_output(#name, __found, #layout)))
            }
        };
        code!({ let __found = #found; __assembly.#call; })
    }
}
