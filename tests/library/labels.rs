//! The arrays of sets, and metrics, are matched by label with the points and with one another.

use sgp::prelude::*;
use sgp::{Set, Target};
use sgp_finance::Portfolio;

use crate::support::{assert_near, assert_refused, labelled, solved};

fn nearest(set: impl Into<Set>, target: impl Into<Target>) -> Result<Vec<f64>, sgp::Error> {
    Ok(sgp::project(set, target, &Options::default())?.point.as_slice().to_vec())
}

fn square(entries: [f64; 4], rows: &str, columns: &str) -> Array {
    labelled(DMatrix::from_row_slice(2, 2, &entries), rows, columns)
}

#[test]
fn limits_follow_the_rows_of_their_system() {
    let (a, point) = (square([0.0, 1.0, 1.0, 0.0], "tech oil", "y x"), labelled([5.0, 5.0], "x y", "price"));
    let row = labelled(DMatrix::from_row_slice(1, 2, &[2.0, 1.0]), "limit", "oil tech");
    for b in [labelled([2.0, 1.0], "oil tech", "limit"), row] {
        assert_near(&nearest(Polyhedron::new(&a, &b), &point).unwrap(), &[1.0, 2.0], 1e-12);
        assert_near(&nearest(Affine::new(&a, &b), &point).unwrap(), &[1.0, 2.0], 1e-12);
    }
    assert_refused(nearest(Polyhedron::new(&a, labelled([2.0, 1.0], "gas tech", "")), &point), "`gas`");
    assert_refused(
        nearest(Polyhedron::new(&a, labelled([2.0], "tech", "")), &point),
        "one entry, labelled `tech`",
    );
    assert_refused(nearest(Polyhedron::new(&a, 1.0), labelled([5.0, 5.0], "u v", "")), "column labelled `y`");

    // A constraint may bear the name of an entry.
    let a = square([1.0, 0.0, 0.0, 1.0], "y x", "x y");
    assert_near(&nearest(Polyhedron::new(a, [1.0, 2.0]), &point).unwrap(), &[1.0, 2.0], 1e-12);
}

#[test]
fn sets_follow_one_another_where_the_points_have_no_labels() {
    let (lower, upper) = (labelled([0.0, 3.0], "x y", ""), labelled([4.0, 1.0], "y x", ""));
    for set in [
        Bounds::new().lower(&lower).upper(&upper).into(),
        Bounds::new().lower(&lower) & Bounds::new().upper(&upper),
    ] {
        let set: Set = set;
        assert_near(&nearest(set, [9.0, 9.0]).unwrap(), &[1.0, 4.0], 1e-12);
    }
}

#[test]
fn margins_shapes_hulls_and_metrics_are_matched() {
    let plan = Transport::new(labelled([0.0, 1.0], "b a", ""), labelled([1.0, 0.0], "v u", ""));
    assert_near(&nearest(plan.clone(), square([0.0; 4], "a b", "u v")).unwrap(), &[0.0, 0.0, 1.0, 0.0], 1e-8);
    assert_refused(nearest(plan, square([0.0; 4], "u v", "a b")), "`rows` of `transport`");

    let point = labelled([9.0, 0.0], "x y", "");
    let ellipsoid = Ellipsoid::new(square([1.0, 0.0, 0.0, 4.0], "", "y x"));
    assert_near(&nearest(ellipsoid, &point).unwrap(), &[0.5, 0.0], 1e-9);
    let hull = ConvexHull::new(square([0.0, 1.0, 0.0, 2.0], "p q", "y x"));
    assert_near(&nearest(hull, &point).unwrap(), &[2.0, 0.0], 1e-9);

    for metric in [labelled([3.0, 1.0], "y x", ""), square([3.0, 0.0, 0.0, 1.0], "y x", "y x")] {
        let target = Target::new(labelled([1.0, 1.0], "x y", "")).metric(metric);
        assert_near(&nearest(Simplex::new(), target).unwrap(), &[0.25, 0.75], 1e-7);
    }
    let caps = Bounds::new().upper(square([1.0, 2.0, 3.0, 4.0], "c d", "u v"));
    assert_refused(nearest(caps, square([9.0; 4], "a b", "u v")), "`c`");
}

#[test]
fn a_labelled_entry_is_no_scalar() {
    let covariance = square([1.0, 0.0, 0.0, 1.0], "x y", "x y");
    let build = |floor: Array| {
        Portfolio::builder()
            .covariance(&covariance)
            .set_weights(Simplex::new() & Bounds::new().lower(floor))
            .build()
    };
    assert_refused(build(labelled(0.3, "y", "floor")), "one entry, labelled `y`");
    assert_refused(build(labelled(0.3, "", "y")), "one entry, labelled `y`");
    assert_near(solved(build(labelled(0.3, "", "floor"))).weights.as_slice(), &[0.5, 0.5], 1e-7);
    assert_near(solved(build(labelled([0.7, 0.0], "y x", ""))).weights.as_slice(), &[0.3, 0.7], 1e-7);
}

#[derive(Projector)]
#[projector(intersection = Self::rows)]
struct Undeclared {
    a: Array,
    b: Array,
}

impl Undeclared {
    fn rows(&self) -> Polyhedron {
        Polyhedron::new(&self.a, &self.b)
    }
}

#[derive(Projector)]
#[projector(intersection = Self::bounds, unlisted)]
struct Unlisted {
    caps: Array,
}

impl Unlisted {
    fn bounds(&self) -> Bounds {
        Bounds::new().upper(&self.caps)
    }
}

#[test]
fn a_set_that_declares_no_axes_is_matched_or_refused() {
    let point = labelled([5.0, 5.0], "x y", "");
    let set = Undeclared::new(
        square([0.0, 1.0, 1.0, 0.0], "tech oil", "y x"),
        labelled([2.0, 1.0], "oil tech", ""),
    );
    assert_near(&nearest(set, &point).unwrap(), &[1.0, 2.0], 1e-12);
    assert_near(
        &nearest(Unlisted::new(labelled([1.0, 2.0], "x y", "")), &point).unwrap(),
        &[1.0, 2.0],
        1e-12,
    );
    assert_refused(nearest(Unlisted::new(labelled([2.0, 1.0], "y x", "")), &point), "another order");
}

#[derive(Projector)]
#[projector(intersection = Self::bounds)]
struct VectorCaps {
    caps: DVector<f64>,
}

impl VectorCaps {
    fn bounds(&self) -> Bounds {
        Bounds::new().upper(&self.caps)
    }
}

#[test]
fn a_file_for_an_nalgebra_field_keeps_its_labels() {
    use sgp::__private::{Args, Entry, Param, inventory};

    // This is how the command line makes the set.
    let mut args = Args::default();
    args.set("caps", labelled([2.0, 1.0], "y x", "").into_arg());
    let entry = inventory::iter::<Entry<Set>>().find(|entry| entry.about.name == "vector-caps").unwrap();
    let set = NonNegative::new() & (entry.make)(&args).unwrap();
    assert_near(&nearest(set, labelled([5.0, 5.0], "x y", "")).unwrap(), &[1.0, 2.0], 1e-9);
}
