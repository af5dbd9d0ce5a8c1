//! The expressions that make comparisons, terms that are not smooth, and the functions in them.

use proc_macro2::TokenStream;
use sgp_lang::atoms::Convex;
use sgp_lang::plan::{Comparison, Mapping, Paired, Term};

use super::{Writer, names};
use crate::about::optional;
use crate::names::variant;

impl Writer<'_> {
    pub fn comparison(
        self,
        Comparison { label, role, function, sides, sign, terms }: &Comparison,
    ) -> TokenStream {
        let (role, function, sign) = (variant(role), self.mapping(function), names::number(*sign));
        let (sides, terms) = (sides.map(|side| self.array(side)), terms.iter().map(|term| self.term(term)));
        code!(__rt::Comparison {
            label: #label, role: __rt::Role::#role, function: #function, sides: [#(#sides),*], sign: #sign,
            terms: ::std::vec![#(#terms),*],
        })
    }

    pub fn term(self, Term { name, inputs, atom, lines, argument, weights }: &Term) -> TokenStream {
        let (atom, [argument, weights]) =
            (self.atom(*atom), [argument, weights].map(|mapping| self.mapping(mapping)));
        let lines = optional(lines.as_ref().map(variant).map(|lines| code!(__rt::Lines::#lines)));
        code!(__rt::Term::new([#name, #inputs], (#atom, #lines), #argument, &#weights)?)
    }

    /// The library's `ConvexAtom`.
    pub fn atom(self, atom: Convex) -> TokenStream {
        if let Convex::Own(index) = atom {
            let own = names::tool(index);
            return code!(::core::clone::Clone::clone(&#own));
        }
        let atom = variant(&atom);
        code!(__rt::ConvexAtom::built_in(__rt::Convex::#atom))
    }

    pub fn mapping(self, mapping: &Mapping) -> TokenStream {
        let Paired { passes, is_affine, entrywise, slot, key } = match mapping {
            Mapping::Variable(variable) => {
                let block = names::block(*variable);
                return code!(__assembly.identity(#block));
            }
            Mapping::Paired(paired) => &**paired,
        };
        let blocks: Vec<_> = passes.placeholders.iter().map(|(index, _)| names::block(*index)).collect();
        let layouts = passes.placeholders.iter().map(|(_, shape)| names::layout(*shape));
        let (rest, entrywise) = (self.objective(passes), optional(entrywise.map(names::block)));
        let key = optional(key.as_ref().map(|key| self.key(*slot, key)));
        code!({
            let __placeholders = __assembly.placeholders(&[#(#layouts),*])?;
            let [#(#blocks),*] = ::core::array::from_fn(|__k| __placeholders[__k].0);
            __assembly.mapping(#rest, &__placeholders, (#is_affine, #entrywise), #key)
        })
    }
}
