//! States a set as bounds, rows and second-order cones of a quadratic program, where it is one.

use sgp_lang::atoms::Convex;

use super::linear::{LineSums, Rows, SparsePolytope};
use super::pieces::{Pieces, as_type};
use super::{Each, L1Ball, L2Ball};
use crate::interior::{FREE, Program};
use crate::linalg::sparse::Sparse;
use crate::parts::groups::Groups;
use crate::parts::{Set, Shape};
use crate::sets::support::Spread;

/// Confines these variables of the program. False if some member has no such form.
pub(crate) fn describe(set: &Set, shape: Shape, entries: &[usize], program: &mut Program) -> bool {
    let pieces = Pieces::of(set, shape);
    pieces.limits().add_to(program, entries);
    pieces.rows.iter().for_each(|rows| rows.add_to(program, entries));
    let ball = |program: &mut Program, norm: Convex, (center, radius): (&[f64], f64)| {
        let (mut matrix, center) = (Sparse::default(), Spread::new(center));
        entries.iter().for_each(|&j| matrix.push([(j, 1.0)]));
        let offsets: Vec<f64> = (0..entries.len()).map(|k| -center.at(k)).collect();
        let bound = program.bound_on(norm, (&matrix, &offsets), 0..entries.len(), &mut Vec::new());
        bound.map(|bound| program.row(bound, [FREE[0], radius])).is_some()
    };
    !pieces.has_sdd
        && pieces.others.iter().all(|member| {
            if let Some(sums) = as_type::<LineSums>(member) {
                sums.as_rows(shape).add_to(program, entries);
                true
            } else if let Some(Each { lines, set }) = as_type::<Each>(member) {
                let groups = Groups { shape, lines: Some(*lines) };
                let line = |group| groups.entries(group).map(|k| entries[k]).collect::<Vec<_>>();
                (0..groups.count()).all(|group| describe(set, groups.each(), &line(group), program))
            } else if let Some(own) = as_type::<L1Ball>(member) {
                ball(program, Convex::Abs, own.extent())
            } else {
                as_type::<L2Ball>(member).is_some_and(|own| ball(program, Convex::Norm2, own.extent()))
            }
        })
}

/// The exact projection onto a 1-norm ball that other flat members cut, where Dykstra's cycles would take thousands.
pub(super) fn cut_polytope(set: &Set, shape: Shape) -> Option<SparsePolytope> {
    Pieces::of(set, shape).others.iter().find_map(as_type::<L1Ball>)?;
    let mut program = Program::default();
    let entries: Vec<usize> = (0..shape.size()).map(|_| program.variable(FREE, 0.0)).collect();
    (describe(set, shape, &entries, &mut program) && program.cones.is_empty()).then_some(())?;
    program.tie_mirror_images(shape, &entries);
    Some(SparsePolytope::of_program(program))
}

/// The number of linear rows in a set, and whether they are so many and so sparse that they need a sparse factor.
pub(crate) fn rows_of(set: &Set, shape: Shape) -> (usize, bool) {
    let pieces = Pieces::of(set, shape);
    (pieces.row_count(), Rows::are_sparse(&pieces.rows, shape.size()))
}
