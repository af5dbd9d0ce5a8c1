//! A smooth function c of the variables with any number of entries, as constraints and penalties have them.
//!
//! A back end supplies the program of ⟨y, c(x)⟩ for a placeholder y. Its gradient holds c and c′ᵀy, and its Hessian's
//! product with (v, 0) holds c′v and Σ yᵢcᵢ″v. So every derivative comes from the code that objectives have.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use super::assembly::Assembly;
use super::labels::Axes;
use super::program::{Form, Pass, Program, Rest};
use crate::linalg::sparse::Sparse;
use crate::linalg::sparse::recover::{Products, recover};
use crate::linalg::{sweep, zeros};
use crate::parts::evaluator::{At, Block};
use crate::parts::hessian::Hessian;
use crate::parts::{Deadline, Shape};
use crate::{Array, Error};

/// A placeholder holds about this many copies of itself while a problem is solved.
const COPIES: f64 = 12.0;

/// A function of the variables, or of a placeholder.
#[derive(Clone)]
pub struct Mapping {
    pub(crate) shape: Shape,
    pub(crate) axes: Axes,
    pub(crate) is_affine: bool,
    /// Where its input lies in the program's points.
    input: Range<usize>,
    /// The variable, if each entry depends on the same entry of that alone.
    entrywise: Option<Block>,
    /// The program and the place of y in its points. None for a variable itself.
    paired: Option<(Rest, Range<usize>)>,
    matrix: Arc<OnceLock<Sparse>>,
}

/// The slot, the numbers and the arrays under which a solver may keep something.
pub type Key<'a> = (usize, &'a [f64], &'a [&'a Array]);

impl Assembly<'_> {
    /// A variable, as a function.
    pub fn identity(&self, block: Block) -> Mapping {
        let (axes, input, matrix) = (self.axes_of(block), 0..self.total_size(), Arc::default());
        Mapping {
            shape: block.shape,
            axes,
            is_affine: true,
            input,
            entrywise: Some(block),
            paired: None,
            matrix,
        }
    }

    /// Places some placeholders after the variables.
    pub fn placeholders(&mut self, layouts: &[(Shape, Axes)]) -> Result<Vec<(Block, Axes)>, Error> {
        let mut offset = self.total_size();
        let place = |&(shape, axes): &(Shape, Axes)| {
            self.context.reserve(shape.rows, shape.columns, COPIES)?;
            offset += shape.size();
            Ok((Block { index: usize::MAX, offset: offset - shape.size(), shape }, axes))
        };
        layouts.iter().map(place).collect()
    }

    /// The function whose inner product with the last placeholder is this program.
    pub fn mapping(
        &self,
        rest: Rest,
        placeholders: &[(Block, Axes)],
        (is_affine, entrywise): (bool, Option<Block>),
        key: Option<Key>,
    ) -> Mapping {
        let (multiplier, axes) = placeholders[placeholders.len() - 1];
        let input = if let [(own, _), _] = placeholders { own.range() } else { 0..self.total_size() };
        let entrywise = entrywise.filter(|_| is_affine).map(|block| match placeholders {
            [(own, _), _] => Block { offset: 0, ..*own },
            _ => block,
        });
        let matrix = key.map_or_else(Arc::default, |(slot, numbers, arrays)| {
            let numbers: Vec<f64> =
                numbers.iter().copied().chain(self.offsets().map(|offset| offset as f64)).collect();
            self.context.kept((slot, &numbers, arrays), Arc::default)
        });
        Mapping {
            shape: multiplier.shape,
            axes,
            is_affine,
            input,
            entrywise,
            paired: Some((rest, multiplier.range())),
            matrix,
        }
    }
}

impl Mapping {
    pub(crate) fn size(&self) -> usize {
        self.shape.size()
    }

    /// The number of entries in its input.
    pub(crate) fn width(&self) -> usize {
        self.input.len()
    }

    /// What is proven of each entry.
    pub(crate) fn form(&self) -> Form {
        let affine = Form { is_convex: true, is_concave: true, ..Form::default() };
        self.paired.as_ref().filter(|_| !self.is_affine).map_or(affine, |(rest, _)| rest.form)
    }

    pub(crate) fn evaluation(&self) -> Evaluation {
        let (rest, end) = self.paired.as_ref().map_or((None, 0), |(rest, y)| (Some(rest), y.end));
        let [point, direction, result] = [(); 3].map(|()| zeros(end));
        let images = rest.iter().flat_map(|rest| &rest.images).map(|&len| zeros(len)).collect();
        Evaluation {
            program: rest.map(|rest| (rest.make)()),
            mapping: self.clone(),
            point,
            images,
            direction,
            result,
        }
    }

    pub(crate) fn value(&self, x: &[f64]) -> Vec<f64> {
        let mut value = zeros(self.size());
        self.evaluation().set_point(x, &mut value);
        value
    }

    /// The value at 0.
    pub(crate) fn offsets(&self) -> Vec<f64> {
        self.value(&zeros(self.width()))
    }

    /// The matrix of an affine function, unless it has more than `most` entries or the time is up.
    pub(crate) fn matrix(&self, most: usize, deadline: &Deadline) -> Option<&Sparse> {
        if let Some(known) = self.matrix.get() {
            return Some(known).filter(|known| known.values().len() <= most);
        }
        let mut evaluation = self.is_affine.then(|| self.evaluation())?;
        let found = match self.entrywise {
            Some(block) => {
                let mut slopes = zeros(self.width());
                evaluation.add_adjoint(&vec![1.0; self.size()], &mut slopes);
                Sparse::diagonal(slopes[block.range()].iter().copied(), block.offset)
            }
            // The rows of the taller of the two are the shorter.
            None if self.size() < self.width() => {
                recover(&mut Linear { evaluation, is_transposed: true, deadline }, most)?
                    .transposed(self.size())
            }
            None => recover(&mut Linear { evaluation, is_transposed: false, deadline }, most)?,
        };
        Some(self.matrix.get_or_init(|| found))
    }

    /// Whether an affine function's coefficients are finite.
    pub(crate) fn has_finite_slopes(&self) -> bool {
        let mut slopes = zeros(self.width());
        match self.matrix.get() {
            Some(known) => return sweep::largest(known.values()).is_finite(),
            None => self.evaluation().add_adjoint(&vec![f64::EPSILON; self.size()], &mut slopes),
        }
        sweep::largest(&slopes).is_finite()
    }
}

/// A function with its buffers. Derivatives are at the point that was set last.
pub(crate) struct Evaluation {
    mapping: Mapping,
    program: Option<Box<dyn Program>>,
    point: Vec<f64>,
    images: Vec<Vec<f64>>,
    direction: Vec<f64>,
    result: Vec<f64>,
}

impl Evaluation {
    fn multiplier(&self) -> Range<usize> {
        self.mapping.paired.as_ref().map_or(0..0, |(_, y)| y.clone())
    }

    fn own_entries(&self) -> Range<usize> {
        self.mapping.entrywise.map_or(0..0, Block::range)
    }

    /// Writes c(x).
    pub fn set_point(&mut self, x: &[f64], value: &mut [f64]) {
        let y = self.multiplier();
        let Some(program) = &mut self.program else { return sweep::copy(value, &x[self.own_entries()]) };
        sweep::copy(&mut self.point[self.mapping.input.clone()], x);
        sweep::fill(&mut self.point[y.clone()], 0.0);
        sweep::fill(&mut self.result, 0.0);
        program.run(Pass::Lift(At::plain(&self.point), &mut self.images));
        program.run(Pass::Gradient(&self.point, &self.images, &mut self.result, Some(0.0)));
        sweep::copy(value, &self.result[y]);
    }

    /// Adds c′ᵀy.
    pub fn add_adjoint(&mut self, y: &[f64], out: &mut [f64]) {
        let place = self.multiplier();
        let Some(program) = &mut self.program else {
            return sweep::add_scaled(&mut out[self.own_entries()], 1.0, y);
        };
        sweep::copy(&mut self.point[place], y);
        sweep::fill(&mut self.result, 0.0);
        program.run(Pass::Gradient(&self.point, &self.images, &mut self.result, Some(0.0)));
        sweep::add_scaled(out, 1.0, &self.result[self.mapping.input.clone()]);
    }

    /// Writes c′v. Given y, it also adds Σ yᵢcᵢ″v to the slice beside that.
    pub fn derive(&mut self, v: &[f64], change: &mut [f64], bend: Option<(&[f64], &mut [f64])>) {
        let (place, input, bend) =
            (self.multiplier(), self.mapping.input.clone(), bend.filter(|_| !self.mapping.is_affine));
        let Some(program) = &mut self.program else { return sweep::copy(change, &v[self.own_entries()]) };
        if let Some((y, _)) = bend.as_ref().filter(|(y, _)| **y != self.point[place.clone()]) {
            sweep::copy(&mut self.point[place.clone()], y);
            program.run(Pass::Settle(&self.point, &self.images));
        }
        sweep::copy(&mut self.direction[input.clone()], v);
        sweep::fill(&mut self.result, 0.0);
        program.add_hessian_product(
            &self.point,
            &self.images,
            &self.direction,
            Hessian::Exact,
            &mut self.result,
        );
        sweep::copy(change, &self.result[place]);
        bend.into_iter().for_each(|(_, out)| sweep::add_scaled(out, 1.0, &self.result[input.clone()]));
    }
}

struct Linear<'a> {
    evaluation: Evaluation,
    is_transposed: bool,
    deadline: &'a Deadline,
}

impl Products for Linear<'_> {
    fn shape(&self) -> (usize, usize) {
        let (height, width) = (self.evaluation.mapping.size(), self.evaluation.mapping.width());
        if self.is_transposed { (width, height) } else { (height, width) }
    }

    fn multiply(&mut self, v: &[f64], is_transposed: bool, out: &mut [f64]) -> bool {
        if is_transposed == self.is_transposed {
            self.evaluation.derive(v, out, None);
        } else {
            sweep::fill(out, 0.0);
            self.evaluation.add_adjoint(v, out);
        }
        self.deadline.check().is_ok()
    }
}
