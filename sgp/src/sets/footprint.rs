//! The memory that a projection onto an intersection needs, which grows with the number of its members.

use super::linear::{Rows, SparsePolytope, most_new_rows};
use super::pieces::Pieces;
use crate::Error;
use crate::error::too_large;
use crate::memory::can_allocate_more;
use crate::parts::{Method, Set, Shape};

/// A linear constraint holds its normal, and a Newton step whitens a copy of it and packs another.
const COPIES_PER_ROW: f64 = 3.0;
/// Dykstra's method holds a point and three corrections for each member, which has buffers of its own.
const COPIES_PER_MEMBER: f64 = 7.0;
/// The Hessian in the multipliers, and its factor.
const HESSIANS: f64 = 2.0;

/// Refuses a set whose projection by one of these methods would not fit in the memory.
pub(super) fn admit(set: &Set, shape: Shape, methods: &[Method]) -> Result<(), Error> {
    let (mut rows, mut members) = (0, 0);
    // Taking a member apart may copy its normals, so only one is apart at a time.
    for member in set.members() {
        let counts = Pieces::of(&Set::of_member(member.clone()), shape).counts();
        rows += counts.rows;
        members += counts.curved + if methods.contains(&Method::Dykstra) { counts.systems } else { 0 };
    }
    if can_be_sparse(set, shape, rows)? {
        rows = 0;
    }
    // One member or one row is within the copies that every variable is allowed.
    let copies =
        COPIES_PER_ROW * rows.saturating_sub(1) as f64 + COPIES_PER_MEMBER * members.saturating_sub(1) as f64;
    let order = rows.min(most_new_rows(shape.size())) as f64;
    let bytes = 8.0 * (copies * shape.size() as f64 + HESSIANS * order * order);
    if can_allocate_more(bytes) {
        return Ok(());
    }
    let (count, size) = (rows.max(set.members().len()), shape.size());
    Err(format!("a set of {count} constraints on {size} entries is {}", too_large(bytes)).into())
}

/// Whether these many rows get a sparse factor. It is analysed only if a full one would not fit.
fn can_be_sparse(set: &Set, shape: Shape, rows: usize) -> Result<bool, Error> {
    let Some(pieces) = (rows > 1).then(|| Pieces::of(set, shape)) else { return Ok(false) };
    let is_sparse = Rows::are_sparse(&pieces.rows, shape.size());
    if is_sparse
        && !can_allocate_more(8.0 * ((rows + shape.size()) as f64).powi(2))
        && let Some(bytes) = SparsePolytope::new(&pieces.limits(), &pieces.rows, shape).excess()
    {
        return Err(
            format!("the factor of a set of {rows} sparse constraints is {}", too_large(bytes)).into()
        );
    }
    Ok(is_sparse)
}
