//! `#[derive(Projector)]`.

pub mod attributes;

use heck::ToKebabCase;
use proc_macro2::TokenStream;
use syn::{DeriveInput, Generics, parse_quote};

use self::attributes::Attributes;
use crate::about::{allow_lints, optional};
use crate::part::Part;
use sgp_lang::names::{doc, plain};
use sgp_lang::parameter::Parameter;

/// After a mistake the traits are still implemented, so that uses of the set add no errors of their own.
pub fn derive(input: &DeriveInput) -> TokenStream {
    let (mut attributes, mut parameters) = (Attributes::default(), Vec::new());
    let own = attributes.read(input).err();
    let is_listed = !attributes.is_unlisted && input.generics.params.is_empty();
    let fields = attributes::read_fields(input, is_listed, &mut parameters).err();
    let has_fields = fields.is_none();
    let error = fields.or(own).map(syn::Error::into_compile_error);
    let items = expand(input, &attributes, has_fields.then_some(&parameters[..]));
    code!(#error #items)
}

fn expand(input: &DeriveInput, attributes: &Attributes, parameters: Option<&[Parameter]>) -> TokenStream {
    let (type_name, (_, arguments, _)) = (&input.ident, input.generics.split_for_impl());
    let mut generics: Generics = input.generics.clone();
    let bound: syn::WherePredicate =
        parse_quote!(#type_name #arguments: ::core::marker::Send + ::core::marker::Sync + 'static);
    let is_generic = !generics.params.is_empty();
    generics.make_where_clause().predicates.extend(is_generic.then_some(bound));

    let name = attributes.name.as_ref().map_or_else(|| plain(type_name).to_kebab_case(), syn::LitStr::value);
    let part = Part {
        type_name,
        generics: &generics,
        visibility: &input.vis,
        name: &name,
        doc: &doc(&input.attrs),
        parameters: parameters.unwrap_or_default(),
        is_set: true,
        entry: (!attributes.is_unlisted && !is_generic).then(|| (code!(__rt::Set), code!(__rt::Set::from))),
    };
    let common = if parameters.is_some() { part.expand() } else { stub(&part) };
    let projector = (!attributes.is_manual).then(|| projector_impl(&part, attributes));

    let mut with_other = generics.clone();
    with_other.params.push(parse_quote!(__Other: ::core::convert::Into<__rt::Set>));
    let (parameters, _, clause) = with_other.split_for_impl();
    let (library, allow) = (attributes.library.clone().unwrap_or_else(|| parse_quote!(::sgp)), allow_lints());
    code! {
        #allow
        const _: () = {
            use #library::__private as __rt;

            #common
            #projector

            impl #parameters ::core::ops::BitAnd<__Other> for #type_name #arguments #clause {
                type Output = __rt::Set;

                fn bitand(self, __other: __Other) -> __rt::Set {
                    __rt::Set::from(self) & __other
                }
            }
        };
    }
}

fn stub(part: &Part) -> TokenStream {
    let header = part.header(Some(code!(__rt::Part)));
    code! {
        #header {
            fn describe(&self) -> ::std::string::String { ::std::string::String::new() }
            fn validate(&self) -> ::core::result::Result<(), __rt::Error> { ::core::result::Result::Ok(()) }
        }
    }
}

/// Each of the user's functions is coerced to a pointer first, so a wrong signature is one plain error.
fn projector_impl(part: &Part, attributes: &Attributes) -> TokenStream {
    let (option, boxed, shared) =
        (code!(::core::option::Option), code!(::std::boxed::Box), code!(::std::sync::Arc<Self>));
    let check = attributes.check.as_ref().map(|function| {
        code! {
            fn check(&self, __shape: __rt::Shape) -> ::core::result::Result<(), __rt::Error> {
                let __function: fn(&Self, __rt::Shape) -> ::core::result::Result<(), __rt::Error> = #function;
                __function(self, __shape)
            }
        }
    });
    let pointer = |function: &Option<syn::Expr>, kind: TokenStream| {
        optional(function.as_ref().map(|function| code!({ let __function: #kind = #function; __function })))
    };
    let plain = pointer(&attributes.exact, code!(fn(&Self, __rt::PointMut<'_>)));
    let weighted = pointer(&attributes.weighted, code!(fn(&Self, __rt::PointMut<'_>, __rt::Point<'_>)));
    let point = code!(__rt::Point<'_>);
    let derivative = pointer(
        &attributes.derivative,
        code!(fn(&Self, #point, #point, #point) -> #option<__rt::Derivative>),
    );
    let exact = attributes.exact.as_ref().or(attributes.weighted.as_ref()).map(|_| {
        code! {
            fn projection(self: #shared, __shape: __rt::Shape, __method: __rt::Method) -> #option<#boxed<dyn __rt::Projection>> {
                (__method == __rt::Method::Exact).then(|| __rt::exact(self, __shape, #plain, #weighted, #derivative))
            }
        }
    });
    let oracle = attributes.oracle.as_ref().map(|function| {
        code! {
            fn oracle(self: #shared, __shape: __rt::Shape) -> #option<#boxed<dyn __rt::Oracle>> {
                let __function: fn(&Self, __rt::Point<'_>, __rt::PointMut<'_>) = #function;
                #option::Some(__rt::oracle(self, __shape, __function))
            }
        }
    });
    let parts = attributes.intersection.as_ref().map(|function| {
        let parts = quote::quote_spanned!(syn::spanned::Spanned::span(function)=> __rt::IntoSet::into_set);
        code! {
            fn parts(&self) -> #option<__rt::Set> {
                let __function: fn(&Self) -> _ = #function;
                #option::Some(#parts(__function(self)))
            }
        }
    });
    let header = part.header(Some(code!(__rt::Projector)));
    code!(#header { #check #exact #oracle #parts })
}
