//! The static description that every registered entry carries.

use proc_macro2::TokenStream;
use sgp_lang::parameter::Parameter;

/// Lints that generated code is not held to.
pub fn allow_lints() -> TokenStream {
    code!(#[allow(unused, non_snake_case, clippy::all, clippy::pedantic, clippy::nursery, clippy::restriction)])
}

/// `Some(value)` or `None`, as code.
pub fn optional(value: Option<impl quote::ToTokens>) -> TokenStream {
    value.map_or_else(
        || code!(::core::option::Option::None),
        |value| code!(::core::option::Option::Some(#value)),
    )
}

/// The static `__ABOUT`, with a problem's lists of data, variables, figures, outputs and constraints. It expects `__rt` in scope.
pub fn about(
    name: &str,
    doc: &str,
    parameters: &[Parameter],
    [data, variables, figures, outputs, constraints]: [&[TokenStream]; 5],
) -> TokenStream {
    let parameters = parameters.iter().map(crate::parameter::info);
    code! {
        static __ABOUT: __rt::About = __rt::About {
            name: #name,
            doc: #doc,
            package: match ::core::option_env!("CARGO_PKG_NAME") {
                ::core::option::Option::Some(__name) => __name,
                ::core::option::Option::None => ::core::module_path!(),
            },
            module: ::core::module_path!(),
            params: &[#(#parameters),*],
            data: &[#(#data),*],
            variables: &[#(#variables),*],
            figures: &[#(#figures),*],
            outputs: &[#(#outputs),*],
            constraints: &[#(#constraints),*],
        };
    }
}
