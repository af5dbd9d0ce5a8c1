//! The manual's Rust examples, as doctests. `tests/binary/manual.rs` runs its shell examples.

macro_rules! pages {
    ($($name:ident: $path:literal,)*) => {$(
        #[cfg(doctest)]
        #[doc = include_str!(concat!("../../../", $path))]
        mod $name {}
    )*};
}

pages! {
    readme: "README.md",
    tutorial: "docs/tutorial.md",
    macros: "docs/macros.md",
    extending: "docs/extending.md",
    library: "docs/library.md",
}
