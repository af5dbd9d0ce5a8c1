//! What sets and rules have in common: a constructor, setters, checks and an entry in the registry.

use proc_macro2::TokenStream;
use syn::{Generics, Ident, Visibility};

use crate::about::about;
use crate::names::{doc_or, method_name};
use crate::parameter::Code;
use sgp_lang::names::plain;
use sgp_lang::parameter::Parameter;

pub struct Part<'a> {
    pub type_name: &'a Ident,
    pub generics: &'a Generics,
    pub visibility: &'a Visibility,
    pub name: &'a str,
    pub doc: &'a str,
    pub parameters: &'a [Parameter],
    pub is_set: bool,
    /// The type that the registry holds it as, and the function that converts to it. None if it is unlisted.
    pub entry: Option<(TokenStream, TokenStream)>,
}

impl Part<'_> {
    /// The items, which expect `__rt` in scope.
    pub fn expand(&self) -> TokenStream {
        let (methods, part, entry) = (self.methods(), self.part_impl(), self.registration());
        code!(#methods #part #entry)
    }

    /// `impl<..> Trait for Type<..> where ..`, up to its opening brace.
    pub fn header(&self, implemented: Option<TokenStream>) -> TokenStream {
        let (type_name, (parameters, arguments, clause)) = (self.type_name, self.generics.split_for_impl());
        let implemented = implemented.map(|path| code!(#path for));
        code!(impl #parameters #implemented #type_name #arguments #clause)
    }

    fn methods(&self) -> TokenStream {
        let (header, visibility) = (self.header(None), self.visibility);
        let names = self.parameters.iter().map(|parameter| &parameter.name);
        let required =
            self.parameters.iter().filter(|parameter| parameter.default.is_none()).map(|parameter| {
                let (name, given) = (&parameter.name, parameter.given_type());
                code!(#name: #given)
            });
        let values = self.parameters.iter().map(|parameter| {
            let (name, stored) = (&parameter.name, parameter.stored_type());
            let value = parameter.default_value().unwrap_or_else(|| parameter.stored(name));
            let respelt = parameter.respelt();
            code!(let #name: #stored = #value; #respelt)
        });
        let setters =
            self.parameters.iter().filter(|parameter| parameter.default.is_some()).map(|parameter| {
                let (name, given, value) =
                    (&parameter.name, parameter.given_type(), parameter.stored(&parameter.name));
                let (method, doc) =
                    (method_name(name, &["new"]), doc_or(&parameter.doc, format!("Sets `{name}`.")));
                let respelt = parameter.respelt();
                code! {
                    #[doc = #doc]
                    #[must_use]
                    #visibility fn #method(mut self, #name: #given) -> Self {
                        let #name = #value;
                        #respelt
                        self.#name = #name;
                        self
                    }
                }
            });
        code! {
            #header {
                /// Takes the required parameters. The others start at their defaults.
                #visibility fn new(#(#required),*) -> Self {
                    #(#values)*
                    Self { #(#names),* }
                }

                #(#setters)*
            }
        }
    }

    fn part_impl(&self) -> TokenStream {
        let (header, name) = (self.header(Some(code!(__rt::Part))), self.name);
        let field = |Parameter { name, .. }: &Parameter| code!(&self.#name);
        let listed = if self.entry.is_some() { self.parameters } else { &[] };
        let (keys, fields): (Vec<_>, Vec<_>) = listed.iter().map(|p| (plain(&p.name), field(p))).unzip();
        let (types, shown): (Vec<_>, Vec<_>) =
            listed.iter().map(|p| (p.stored_type(), p.shown(&field(p)))).unzip();
        let omitted = listed.iter().filter(|parameter| parameter.omits_default).filter_map(|parameter| {
            let (key, default) = (plain(&parameter.name), parameter.default_value()?);
            let shown = parameter.shown(&code!(&#default));
            Some(code!((#key, #shown)))
        });
        let checks = self.parameters.iter().map(|parameter| parameter.checks(&field(parameter)));
        let arrays =
            (self.is_set && self.parameters.iter().any(Parameter::is_array)).then(|| self.array_methods());
        code! {
            #header {
                fn describe(&self) -> ::std::string::String {
                    __rt::spell(#name, &[#((#keys, #shown)),*], &[#(#omitted),*])
                }

                fn validate(&self) -> ::core::result::Result<(), __rt::Error> {
                    #(__rt::check_number::<#types>(#keys, #fields)?;)*
                    #(#checks)*
                    ::core::result::Result::Ok(())
                }

                #arrays
            }
        }
    }

    /// The methods by which a set's arrays are matched by label. Only a listed set's fields are sure to be `Clone`.
    fn array_methods(&self) -> TokenStream {
        let fields = self.parameters.iter().filter(|parameter| parameter.is_array()).map(|parameter| {
            let (name, text, axes) = (&parameter.name, plain(&parameter.name), &parameter.axes);
            let array = code!(<dyn ::core::any::Any>::downcast_ref(&self.#name));
            code!(__rt::ArrayField { name: #text, axes: &[#(#axes),*], array: #array })
        });
        let values = self.parameters.iter().map(|parameter| {
            let (name, text) = (&parameter.name, plain(&parameter.name));
            code!(#name: __arrays.get(#text).ok()?.unwrap_or_else(|| ::core::clone::Clone::clone(&self.#name)))
        });
        let remade = self.entry.is_some().then(|| {
            code! {
                fn with_arrays(&self, __arrays: &__rt::Args) -> ::core::option::Option<__rt::Set> {
                    ::core::option::Option::Some(__rt::Set::from(Self { #(#values),* }))
                }
            }
        });
        code! {
            fn arrays(&self) -> ::std::vec::Vec<__rt::ArrayField<'_>> {
                ::std::vec![#(#fields),*]
            }

            #remade
        }
    }

    fn registration(&self) -> Option<TokenStream> {
        let (held, convert) = self.entry.as_ref()?;
        let (type_name, about) = (self.type_name, about(self.name, self.doc, self.parameters, [&[]; 5]));
        let resolved =
            self.parameters.iter().map(|parameter| parameter.resolve(&parameter.lookup(&code!(__args))));
        let names = self.parameters.iter().map(|parameter| &parameter.name);
        let mut made = code!(#convert(#type_name { #(#names),* }));
        if self.is_set && self.parameters.iter().any(Parameter::is_nalgebra) {
            made = code!(__rt::made_from(#made, __args));
        }
        Some(code! {
            #about

            fn __make(__args: &__rt::Args) -> ::core::result::Result<#held, __rt::Error> {
                #(#resolved)*
                ::core::result::Result::Ok(#made)
            }

            __rt::inventory::submit!(__rt::Entry::<#held> { about: &__ABOUT, make: __make });
        })
    }
}
