//! `line_search!`, `step_rule!` and `scaling!`.

use proc_macro2::{Group, TokenStream, TokenTree};
use syn::parse::{Parse, ParseStream};
use syn::punctuated::Punctuated;
use syn::{Error, Generics, Ident, Pat, Result, Token, parenthesized, parse_quote, token};

use crate::about::allow_lints;
use crate::names::doc_or;
use crate::parameter::Code;
use crate::part::Part;
use sgp_lang::names::{parse_doc, plain, registered_name, type_name};
use sgp_lang::parameter::{Parameter, parse_list};

/// What differs between the three macros.
struct Kind {
    implemented: TokenStream,
    method: TokenStream,
    /// The usual name and the type of each argument, before the optional state.
    arguments: Vec<(&'static str, TokenStream)>,
    output: TokenStream,
}

impl Kind {
    fn named(name: &Ident) -> Self {
        let (implemented, method, arguments, output) = match plain(name).as_str() {
            "line_search" => {
                (code!(LineSearch), code!(slack), vec![("history", code!(&__rt::History))], code!(f64))
            }
            "step_rule" => {
                (code!(StepRule), code!(length), vec![("secant", code!(&__rt::Secant))], code!(f64))
            }
            _ => {
                let arguments =
                    vec![("iterate", code!(&mut __rt::Iterate<'_>)), ("metric", code!(&mut __rt::Metric))];
                (code!(Scaling), code!(update), arguments, code!(()))
            }
        };
        Self { implemented: code!(__rt::#implemented), method, arguments, output }
    }
}

pub struct Rule {
    library: TokenTree,
    kind: Kind,
    doc: String,
    name: Ident,
    type_name: Ident,
    parameters: Vec<Parameter>,
    arguments: Vec<Pat>,
    body: Group,
    /// Further methods of the trait, by which the built-in rules declare their companions and their memory.
    declared: TokenStream,
}

impl Parse for Rule {
    fn parse(input: ParseStream) -> Result<Self> {
        let (library, kind) = (input.parse()?, Kind::named(&input.parse()?));
        let (doc, name, parameters) = (parse_doc(input)?, input.parse::<Ident>()?, parse_list(input)?);
        if let Some(example) = parameters.iter().find_map(|parameter| parameter.example.as_ref()) {
            return Err(syn::Error::new_spanned(
                example,
                "only a problem has an example; give a default instead",
            ));
        }
        let usual = kind.arguments.iter().map(|(name, _)| *name).collect::<Vec<_>>().join(", ");
        let expected =
            format!("expected the arguments `({usual})`, or `({usual}, state)` to remember numbers");
        if !input.peek(token::Paren) {
            return Err(input.error(expected));
        }
        let inside;
        let parentheses = parenthesized!(inside in input);
        let mut arguments: Vec<Pat> =
            Punctuated::<Pat, Token![,]>::parse_terminated_with(&inside, Pat::parse_single)?
                .into_iter()
                .collect();
        if arguments.len() == kind.arguments.len() {
            arguments.push(parse_quote!(_));
        }
        if arguments.len() != kind.arguments.len() + 1 {
            return Err(Error::new(parentheses.span.join(), expected));
        }
        if !input.peek(token::Brace) {
            return Err(input.error("expected the rule's body, in braces"));
        }
        let (body, type_name) = (input.parse()?, type_name(&name, "")?);
        let declared = match input.parse::<Option<Token![impl]>>()? {
            Some(_) => input.parse::<Group>()?.stream(),
            None => TokenStream::new(),
        };
        if !input.is_empty() {
            return Err(input.error("one macro holds one rule; put the next in a macro of its own"));
        }
        Ok(Self { library, kind, doc, name, type_name, parameters, arguments, body, declared })
    }
}

impl Rule {
    pub fn expand(&self) -> TokenStream {
        let Self { library, type_name, parameters, arguments, body, declared, .. } = self;
        let Kind { implemented, method, output, .. } = &self.kind;
        let name = registered_name(&self.name);
        let part = Part {
            is_set: false,
            type_name,
            generics: &Generics::default(),
            visibility: &parse_quote!(pub),
            name: &name,
            doc: &self.doc,
            parameters,
            entry: Some((code!(::std::sync::Arc<dyn #implemented>), code!(::std::sync::Arc::new))),
        };
        let (part, allow, doc) =
            (part.expand(), allow_lints(), doc_or(&self.doc, format!("The rule `{name}`.")));
        let (names, stored): (Vec<_>, Vec<_>) = parameters.iter().map(|p| (&p.name, p.stored_type())).unzip();
        let bindings =
            parameters.iter().map(|parameter @ Parameter { name, .. }| match parameter.is_borrowed() {
                true => code!(let #name: &str = &self.#name;),
                false => code!(let #name = ::core::clone::Clone::clone(&self.#name);),
            });
        let types = self
            .kind
            .arguments
            .iter()
            .map(|(_, kind)| kind.clone())
            .chain([code!(&mut ::std::vec::Vec<f64>)]);
        code! {
            #[doc = #doc]
            #[derive(::core::fmt::Debug, ::core::clone::Clone)]
            #[non_exhaustive]
            #allow
            pub struct #type_name { #(#names: #stored),* }

            #allow
            const _: () = {
                use #library::__private as __rt;

                #part

                impl #implemented for #type_name {
                    fn #method(&self, #(#arguments: #types),*) -> #output {
                        #(#bindings)*
                        #body
                    }

                    #declared
                }
            };
        }
    }
}
