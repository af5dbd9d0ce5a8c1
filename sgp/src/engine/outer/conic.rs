//! States a problem's constraints and penalties as the rows and cones of a quadratic program.

use std::collections::BTreeMap;

use crate::interior::{FREE, Program};
use crate::linalg::sparse::Sparse;
use crate::model::Model;
use crate::model::mapping::Mapping;
use crate::model::term::Term;
use crate::parts::Deadline;
use crate::sets::conic::describe;

/// The most entries of one matrix. Beyond that, products with it cost less than factors.
pub(super) const MOST_ENTRIES: usize = 12_000_000;

pub(super) struct Conic {
    /// Its first variables are the problem's. It has no smooth objective yet.
    pub program: Program,
    /// The first row of each comparison that has multipliers, and how many it has.
    comparisons: BTreeMap<usize, (usize, usize)>,
    /// For each penalty, its argument's size, and each entry of that with a row that reads it.
    penalties: Vec<(usize, Vec<[usize; 2]>)>,
}

impl Conic {
    /// None if some part has no such form.
    pub fn of(model: &Model, deadline: &Deadline) -> Option<Self> {
        let (extras, mut program) = (&model.extras, Program::default());
        let terms =
            extras.penalties.iter().map(|(term, _)| term).chain(extras.general().flat_map(|own| &own.terms));
        let is_conic = |term: &Term| {
            Program::default()
                .bound_on(term.atom.kind, (&Sparse::default(), &[]), 0..0, &mut Vec::new())
                .is_some()
        };
        (terms.into_iter().all(is_conic) && extras.general().all(|own| own.function.is_affine))
            .then_some(())?;

        let all: Vec<usize> = (0..model.size()).map(|_| program.variable(FREE, 0.0)).collect();
        for variable in &model.variables {
            let (shape, entries) = (variable.block.shape, &all[variable.block.range()]);
            describe(&variable.set, shape, entries, &mut program).then_some(())?;
            program.tie_mirror_images(shape, entries);
        }
        for membership in &extras.memberships {
            let copies: Vec<usize> =
                (0..membership.function.size()).map(|_| program.variable(FREE, 0.0)).collect();
            describe(&membership.set, membership.function.shape, &copies, &mut program).then_some(())?;
            let matrix = matrix_of(&membership.function, deadline)?;
            for (i, offset) in membership.function.offsets().into_iter().enumerate() {
                program.row(matrix.row(i).chain([(copies[i], -1.0)]), [-offset; 2]);
            }
        }
        let mut penalties = Vec::new();
        for (term, _) in &extras.penalties {
            let mut uses = Vec::new();
            let bounds = add_term(&mut program, term, &mut uses, deadline)?;
            bounds.row(0).for_each(|(j, weight)| program.linear[j] += weight);
            penalties.push((term.argument.size(), uses));
        }
        let mut comparisons = BTreeMap::new();
        for (place, comparison) in
            extras.comparisons.iter().enumerate().filter(|(_, own)| own.role.variable().is_none())
        {
            let added =
                comparison.terms.iter().map(|term| add_term(&mut program, term, &mut Vec::new(), deadline));
            let (bounds, matrix) =
                (added.collect::<Option<Vec<_>>>()?, matrix_of(&comparison.function, deadline)?);
            comparisons.insert(place, (program.sides.len(), matrix.height()));
            for (i, sides) in comparison.linear_limits().into_iter().enumerate() {
                program.row(matrix.row(i).chain(bounds.iter().flat_map(|own| own.row(i))), sides);
            }
        }
        Some(Self { program, comparisons, penalties })
    }

    /// Those of the comparisons and those of the penalties, from all the program's multipliers.
    pub fn multipliers(&self, y: &[f64]) -> [BTreeMap<usize, Vec<f64>>; 2] {
        let rows = &y[self.program.bounds.len()..];
        let subgradient = |(size, uses): &(usize, Vec<[usize; 2]>)| {
            let mut all = vec![0.0; *size];
            uses.iter().for_each(|&[k, row]| all[k] += rows[row]);
            all
        };
        let comparisons =
            self.comparisons.iter().map(|(&place, &(first, count))| (place, rows[first..][..count].to_vec()));
        [comparisons.collect(), self.penalties.iter().map(subgradient).enumerate().collect()]
    }
}

fn matrix_of<'a>(function: &'a Mapping, deadline: &Deadline) -> Option<&'a Sparse> {
    function.matrix(MOST_ENTRIES, deadline)
}

/// Adds a term's epigraph, and returns the combination of new variables that bounds each entry of the term.
fn add_term(
    program: &mut Program,
    term: &Term,
    uses: &mut Vec<[usize; 2]>,
    deadline: &Deadline,
) -> Option<Sparse> {
    let (matrix, offsets) = (matrix_of(&term.argument, deadline)?, term.argument.offsets());
    let mut bounds = vec![Vec::new(); term.groups.count()];
    for (_, group, _) in term.weights.entries() {
        if bounds[group].is_empty() {
            bounds[group] =
                program.bound_on(term.atom.kind, (matrix, &offsets), term.groups.entries(group), uses)?;
        }
    }
    let mut rows = Sparse::default();
    for i in 0..term.weights.height() {
        rows.push(
            term.weights
                .row(i)
                .flat_map(|(group, weight)| bounds[group].iter().map(move |&(j, own)| (j, weight * own))),
        );
    }
    Some(rows)
}
