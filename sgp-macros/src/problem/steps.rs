//! The body of the function that builds a problem's model from its inputs.

use proc_macro2::TokenStream;
use sgp_lang::plan::{Requirement, RustStep, Special, Step, Tool};

use super::{Writer, names};

impl Writer<'_> {
    pub fn definition(self) -> TokenStream {
        let (parameters, memos, build) = (self.parameters(), self.memos(), self.steps(&self.plan.build));
        let (reporter, sign) =
            ((!self.plan.report.is_empty()).then(|| self.reporter()), names::number(self.plan.sign));
        code! {
            let mut __assembly = __rt::Assembly::new(&__ABOUT, __inputs)?;
            #parameters
            #memos
            #build
            #reporter
            __assembly.finish(#sign)
        }
    }

    /// Hands the report's code to the assembly. In it, `__assembly` is the library's `Reporting`.
    fn reporter(self) -> TokenStream {
        let borrowed = self.problem.parameters.iter().filter(|parameter| parameter.is_borrowed());
        let (words, body): (Vec<_>, _) =
            (borrowed.map(|parameter| &parameter.name).collect(), self.steps(&self.plan.report));
        code! {
            #(let #words = ::std::string::String::from(#words);)*
            __assembly.report(move |__assembly: &mut __rt::Reporting<'_>| {
                #(let #words: &str = &#words;)*
                #body
                ::core::result::Result::Ok(())
            });
        }
    }

    pub fn steps(self, steps: &[Step]) -> TokenStream {
        steps.iter().map(|step| self.step(step)).collect()
    }

    fn step(self, step: &Step) -> TokenStream {
        match step {
            Step::Size(size) => {
                let whole = &self.graph.sizes[size.0];
                let (name, text, value) = (names::size(*size), whole.to_string(), self.real_size(whole));
                code!(let #name: usize = __rt::Assembly::dimension(#text, #value)?;)
            }
            Step::Declare { index, name, shape } => {
                let (block, layout) = (names::block(*index), names::layout(*shape));
                code!(let #block = __assembly.variable(#name, #layout)?;)
            }
            Step::Start { index, name, fallback } => {
                let (block, given) =
                    (names::block(*index), self.given_or(name, fallback.as_ref(), &code!(true)));
                code!({ let __given = #given; __assembly.start(#block, __given)?; })
            }
            Step::Data { node, name, fallback, range, may_be_infinite } => {
                let (value, shape) = (names::value(*node), self.shape_of(*node));
                let given = self.given_or(name, fallback.as_ref(), &code!(true));
                let array = self.checked(name, Some(shape), range.as_ref(), *may_be_infinite);
                let number = shape.is_scalar().then(|| code!(.entries()[0]));
                code!(let #value = { let __given = #given; (#array)#number };)
            }
            Step::Input { name, shape, is_optional, fallback, range } => {
                let given =
                    self.given_or(name, fallback.as_ref(), &code!(!#is_optional || __assembly.is_example));
                let (mut array, name) = (self.checked(name, *shape, range.as_ref(), false), self.ident(name));
                if *is_optional {
                    array = code!(if __given.is_some() { ::core::option::Option::Some(#array) } else { ::core::option::Option::None });
                }
                code!(let #name = { let __given = #given; #array };)
            }
            Step::Constant(id, constant) => {
                let (name, value) = (names::value(*id), self.constant(*id, constant));
                code!(let #name = #value;)
            }
            Step::Require(requirement) => self.requirement(requirement),
            Step::Reserve(shape, copies) => {
                let [rows, columns] = names::sizes(*shape);
                code!(__assembly.context.reserve(#rows, #columns, #copies)?;)
            }
            Step::ReserveIfSparse(id) => {
                let array = names::value(*id);
                code!(__assembly.context.reserve_if_sparse(&#array)?;)
            }
            Step::CheckIndices(checks) => self.index_checks(checks),
            Step::Operation(id) => self.operation(*id),
            Step::Constraints { variable, steps } => {
                let (block, steps) = (names::block(*variable), self.steps(steps));
                code!(if !__assembly.restrict_as_given(#block) { #steps })
            }
            Step::Restrict { label, variable, set } => {
                let (block, set) = (names::block(*variable), self.set(set));
                code!({ let __set = #set; __assembly.restrict(#block, __set, #label); })
            }
            Step::Within { label, function, sets } => {
                let (function, sets) = (self.mapping(function), sets.iter().map(|set| self.set(set)));
                code!({ let (__function, __sets) = (#function, ::std::vec![#(#sets),*]); __assembly.confine(#label, __function, __sets)?; })
            }
            Step::Compare(comparison) => {
                let comparison = self.comparison(comparison);
                code!({ let __comparison = #comparison; __assembly.compare(__comparison)?; })
            }
            Step::Penalty(index, made) => {
                let (name, made) = (names::tool(*index), self.penalty(made));
                code!(let #name = #made;)
            }
            Step::Penalise(term) => {
                let term = self.term(term);
                code!({ let __term = #term; __assembly.penalise(__term); })
            }
            &Step::Special(Special::LeastSquares { weight, a, variable, sign, b }) => {
                let ([weight, a, b], block) = ([weight, a, b].map(names::value), names::block(variable));
                code!(__assembly.least_squares(#weight, &#a, #block, #sign, &#b);)
            }
            &Step::Special(Special::QuadraticForm { weight, q, variable }) => {
                let ([weight, q], block) = ([weight, q].map(names::value), names::block(variable));
                code!(__assembly.quadratic_form(#weight, &#q, #block);)
            }
            Step::Objective(objective) => {
                let rest = self.objective(objective);
                code!(__assembly.program(#rest);)
            }
            Step::Finding { name, is_output: true, node } => {
                let (array, layout) = (self.array(*node), names::layout(self.shape_of(*node)));
                code!(__assembly.labelled_output(#name, #array, #layout);)
            }
            Step::Finding { name, node, .. } => {
                let value = names::value(*node);
                code!(__assembly.figure(#name, ::core::option::Option::Some(#value));)
            }
            Step::Rust(step, block) => self.rust(step, *block),
        }
    }

    fn requirement(self, requirement: &Requirement) -> TokenStream {
        match requirement {
            Requirement::Slice { source, start, end, size } => {
                let (start, end, size) = (self.index(start), self.index(end), names::size(*size));
                code!(__rt::check_slice(#source, #start, #end, #size)?;)
            }
            Requirement::Reshape(from, to) => {
                let (from, to) = (names::shape(*from), names::shape(*to));
                code!(__rt::check_reshape(#from, #to)?;)
            }
            Requirement::Exponent(exponent) => {
                let exponent = names::value(*exponent);
                code!(__rt::check_exponent(#exponent)?;)
            }
        }
    }

    fn rust(self, step: &RustStep, block: usize) -> TokenStream {
        let (function, name, then) = match step {
            RustStep::Warning => (code!(), None, code!(__assembly.warn(__found);)),
            RustStep::Condition(label) => (code!(), None, code!(__assembly.apply_if(#label, __found);)),
            RustStep::Size(name) => (code!(__rt::size), Some(self.ident(name)), code!()),
            RustStep::Value(name) => (code!(), Some(self.ident(name)), code!()),
            RustStep::Tool(index, Tool::Atom) => (code!(__rt::as_atom), Some(names::tool(*index)), code!()),
            RustStep::Tool(index, Tool::Operator) => {
                (code!(__rt::as_operator), Some(names::tool(*index)), code!())
            }
            RustStep::Tool(index, Tool::Objective) => {
                (code!(__rt::as_objective), Some(names::tool(*index)), code!())
            }
            RustStep::Objective => {
                let sign = names::number(self.plan.sign);
                (code!(__rt::as_objective), None, code!(__assembly.hand_written(#sign, __found);))
            }
            RustStep::Finding { name, is_output: true } => {
                (code!(__rt::IntoOutput::into_output), None, code!(__assembly.output(#name, __found);))
            }
            RustStep::Finding { name, .. } => {
                (code!(__rt::IntoFigure::into_figure), None, code!(__assembly.figure(#name, __found);))
            }
        };
        let value = self.block(block, &function);
        name.map_or_else(|| code!({ let __found = #value; #then }), |name| code!(let #name = #value;))
    }
}
