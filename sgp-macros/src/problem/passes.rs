//! The closures that evaluate and differentiate whatever depends on the variables.

use proc_macro2::TokenStream;
use sgp_lang::graph::{NodeId, Op};
use sgp_lang::plan::{Action, Frame, Number, Objective, Place, Proof, Sweep};

use super::Writer;
use super::kernel::nest;
use super::names::{self, Reader};
use crate::names::{local, variant};

impl Reader<'_> {
    /// An expression that does an action. It gives a scalar's value, and writes anything else to `__out`.
    pub fn work(self, action: &Action) -> TokenStream {
        match action {
            Action::Map(_, loops) | Action::Update(loops) => nest(self, loops),
            Action::Multiply { out, left, right, product } => {
                let onto = if let Place::Value(_) = out { code!(Zero) } else { code!(Output) };
                let (left, right, scratch) =
                    (self.operand(*left), self.operand(*right), names::workspace(*product));
                code!(__rt::multiply(__out, __rt::Onto::#onto, 1.0, #left, #right, &mut #scratch))
            }
            Action::MultiplySquared { sink, matrix, seed } => {
                let (sink, matrix, seed) =
                    (names::adjoint(*sink), names::value(*matrix), names::adjoint(*seed));
                code!(__rt::add_squared_adjoint(&mut #sink[..], &#matrix, &#seed))
            }
            Action::Call { call, operation, arguments, out } => {
                let (call, operation) = (variant(call), names::workspace(*operation));
                let arguments =
                    arguments.map(|place| place.map_or_else(|| code!(&[]), |place| self.slice(place)));
                let run = code!(#operation.run(__rt::Call::#call, [#(#arguments),*], __out));
                match self.writer.shape_of(out.node()).is_scalar() {
                    true => code!({ let __out = &mut [0.0_f64]; #run; __out[0] }),
                    false => run,
                }
            }
        }
    }

    fn actions(self, actions: &[Action]) -> TokenStream {
        let statement = |action: &Action| {
            let work = self.work(action);
            let Some(out) = action.out() else { return code!(#work;) };
            let name = names::place(out);
            match self.writer.shape_of(out.node()).is_scalar() {
                true => code!(let #name: f64 = #work;),
                false => code!({ let __out = &mut #name[..]; #work; }),
            }
        };
        actions.iter().map(statement).collect()
    }

    /// Clears the adjoints, runs `seed`, and passes them back into `__gradient`.
    fn backward(self, sweep: &Sweep, seed: &TokenStream) -> TokenStream {
        let count = self.writer.plan.interface.variables.len();
        let variables = || (0..count).chain(self.placeholders.iter().map(|(index, _)| *index));
        let (parts, blocks): (Vec<_>, Vec<_>) =
            variables().map(|k| (local("part", k), names::block(k))).unzip();
        let (mut before, mut after) = (TokenStream::new(), TokenStream::new());
        for &id in &sweep.adjoints {
            let (adjoint, node) = (names::adjoint(id), self.writer.graph.node(id));
            let part =
                if let Op::Variable(variable) = node.op { Some(local("part", variable)) } else { None };
            before.extend(match (node.shape.is_scalar(), &part) {
                (true, _) => code!(let mut #adjoint: f64 = 0.0;),
                (false, Some(part)) => code!(let #adjoint: &mut [f64] = #part;),
                (false, None) => code!(__rt::clear(&mut #adjoint);),
            });
            after.extend(part.filter(|_| node.shape.is_scalar()).map(|part| code!(#part[0] += #adjoint;)));
        }
        let steps = self.actions(&sweep.backward);
        code!(let [#(#parts),*] = __rt::split(__gradient, [#(#blocks),*]); #before #seed #steps #after)
    }

    fn sweep(self, sweep: &Sweep) -> TokenStream {
        let (forward, seed) = (self.actions(&sweep.forward), nest(self, &sweep.seed));
        let backward = self.backward(sweep, &seed);
        code!(#forward #backward)
    }
}

impl Writer<'_> {
    /// Clones what a closure must own: constant arrays, kernels and the user's atoms.
    fn captures(self, frame: &Frame) -> TokenStream {
        let arrays =
            frame.constants.iter().copied().filter(|&id| !self.shape_of(id).is_scalar()).map(names::value);
        let operations = frame.operations.iter().copied().map(names::workspace);
        let owned = arrays.chain(operations).chain(frame.atoms.iter().copied().map(names::tool));
        owned.map(|name| code!(let mut #name = ::core::clone::Clone::clone(&#name);)).collect()
    }

    fn buffers(self, frame: &Frame) -> TokenStream {
        let declare = |&id: &NodeId| {
            let (value, adjoint, length) =
                (names::value(id), names::adjoint(id), names::length(self.shape_of(id)));
            code!(let (mut #value, mut #adjoint) = (__rt::zeros(#length), __rt::zeros(#length));)
        };
        frame.buffers.iter().map(declare).chain(frame.products.iter().copied().map(scratch)).collect()
    }

    /// An expression for the library's `Rest`, which makes programs.
    pub fn objective(self, objective: &Objective) -> TokenStream {
        let Objective {
            frame,
            images,
            product,
            is_quadratic,
            is_separable,
            keeps_symmetry,
            is_differenced,
            placeholders,
            ..
        } = objective;
        let (reader, lengths) =
            (Reader { images, placeholders, ..Reader::plain(self) }, |id| names::length(self.shape_of(id)));
        let lift = Reader { has_structure: true, ..Reader::plain(self) }.actions(&objective.lift);
        let (positions, image_buffers) = (0..images.len(), images.iter().copied().map(names::value));
        let image_lengths = images.iter().copied().map(lengths);

        let [value_forward, forward] =
            [&objective.value, &objective.gradient].map(|sweep| reader.actions(&sweep.forward));
        let [value, fused, slopes] = [&objective.value.seed, &objective.gradient.seed, &objective.slopes]
            .map(|loops| nest(reader, loops));
        let seed = code!(let __value: f64 = if let ::core::option::Option::Some(__value) = __known { #slopes; __value } else #fused;);
        let backward = reader.backward(&objective.gradient, &seed);
        let [curvature, split] = [&objective.curvature, &objective.split].map(|sweep| {
            sweep
                .as_ref()
                .map(|sweep| reader.sweep(sweep))
                .map_or_else(|| code!(f64::NAN), |added| code!(#added 0.0))
        });
        let (settle, sweep) =
            product.as_ref().map(|own| (reader.actions(&own.settle), reader.sweep(&own.sweep))).unzip();
        let places = product.iter().flat_map(|product| &product.tangents);
        let (tangents, tangent_lengths): (Vec<_>, Vec<_>) =
            places.map(|&place| (names::place(place), lengths(place.node()))).unzip();
        let (captures, buffers, verdicts) =
            (self.captures(frame), self.buffers(frame), self.verdicts(&objective.proof));
        code!({
            let __form = __rt::Form {
                is_quadratic: #is_quadratic, is_separable: #is_separable, keeps_symmetry: #keeps_symmetry,
                is_differenced: #is_differenced, ..#verdicts
            };
            __rt::Rest::new(__form, &[#(#image_lengths),*], { #captures move || {
                #captures
                #buffers
                #(let mut #tangents = ::std::vec::Vec::<f64>::new();)*
                __rt::program(move |__pass| match __pass {
                    __rt::Pass::Lift(__at, __images) => {
                        let __x: &[f64] = __at.entries;
                        #lift
                        #(::core::mem::swap(&mut #image_buffers, &mut __images[#positions]);)*
                        0.0
                    }
                    __rt::Pass::Value(__x, __images) => __rt::vectorised(#[inline(always)] || { #value_forward #value }),
                    __rt::Pass::Gradient(__x, __images, __gradient, __known) => {
                        __rt::vectorised(#[inline(always)] || { #forward #backward __value })
                    }
                    __rt::Pass::Curvature(__x, __images, __gradient) => { #curvature }
                    __rt::Pass::Settle(__x, __images) => {
                        #(__rt::allocate(&mut #tangents, #tangent_lengths);)*
                        __rt::vectorised(#[inline(always)] || { #settle });
                        0.0
                    }
                    __rt::Pass::Product(__x, __images, __direction, __kind, __gradient) => {
                        __rt::vectorised(#[inline(always)] || { #sweep });
                        0.0
                    }
                    __rt::Pass::Split(__gradient) => { #split }
                })
            }})
        })
    }

    /// An expression for the `Form` that holds what is proven.
    fn verdicts(self, Proof { claims, numbers, arrays, objective, weights }: &Proof) -> TokenStream {
        let number = |number: &Number| match number {
            Number::Literal(value) => names::number(*value),
            Number::Whole(whole) => self.real_size(whole),
            Number::Constant(node) => Reader::plain(self).read(*node),
        };
        let (claims, numbers) = (claims.iter().map(variant), numbers.iter().map(number));
        let arrays = arrays.iter().copied().map(names::value);
        code!(__rt::verdicts(
            { use __rt::Shaping::*; &[#(__rt::Claim::#claims),*] },
            (&[#(#numbers),*], &[#(&#arrays),*]),
            (#objective, &[#(#weights),*]),
        ))
    }
}

/// Declares the scratch space of a product.
pub fn scratch(product: NodeId) -> TokenStream {
    let name = names::workspace(product);
    code!(let mut #name = <__rt::Scratch as ::core::default::Default>::default();)
}
