//! Each derivative against differences of its projection.

use nalgebra::DMatrix;

use super::{Subject, gaussian};
use crate::linalg::random::Random;
use crate::linalg::sweep;
use crate::linalg::symmetric::symmetrise;
use crate::parts::derivative::{Apply, Jacobian};
use crate::parts::{Norm, Set, Shape};
use crate::projection::jacobian;
use crate::sets::*;

/// The sizes of the points, from mostly inside a set to far outside it.
const SIZES: [f64; 4] = [0.05, 0.4, 1.5, 20.0];

/// The step of the differences: rounding over it, and its square, are both far below `AGREEMENT`.
const STEP: f64 = 1e-6;
const AGREEMENT: f64 = 2e-6;

/// Up to this many entries, J is formed as a whole.
const MOST_FORMED: usize = 100;

/// The product with J as the engine takes it, which symmetrises around a flat face.
fn product(subject: &mut Subject, z: &[f64], norm: Norm) -> Apply {
    let derivative = subject.derivative(z, norm).unwrap_or_else(|| panic!("{} has none", subject.name));
    let is_flat = matches!(derivative.0, Jacobian::Flat { .. });
    let apply = jacobian::operator(derivative, norm);
    if is_flat && subject.shape.symmetric {
        return jacobian::operator(jacobian::symmetrised(apply, subject.shape.rows), norm);
    }
    apply
}

/// Checks that D^½ J D^-½ is symmetric, with eigenvalues from 0 to 1.
fn check_spectrum(subject: &Subject, apply: &mut Apply, norm: Norm, tolerance: f64) {
    let size = subject.shape.size();
    let mut matrix = DMatrix::identity(size, size);
    for column in matrix.as_mut_slice().chunks_exact_mut(size) {
        norm.whiten_normal(column);
        apply(column);
        norm.whiten(column);
    }
    let asymmetry = (&matrix - matrix.transpose()).amax();
    assert!(asymmetry < tolerance, "{}: asymmetric by {asymmetry:e}", subject.name);
    let values = matrix.symmetric_eigenvalues();
    assert!(
        values.iter().all(|value| (-tolerance..1.0 + tolerance).contains(value)),
        "{}: {values}",
        subject.name
    );
}

fn check_at(subject: &mut Subject, z: &[f64], norm: Norm, random: &mut Random) {
    let mut apply = product(subject, z, norm);
    let mut v = subject.draw(|| random.normal(0.0, 1.0));
    let [ahead, behind] = [STEP, -STEP].map(|step| {
        let moved: Vec<f64> = z.iter().zip(&v).map(|(z, v)| z + step * v).collect();
        subject.project(&moved, norm)
    });
    let expected: Vec<f64> = ahead.iter().zip(&behind).map(|(a, b)| (a - b) / (2.0 * STEP)).collect();
    // After those projections, so that a derivative which leant on the method's state would fail.
    apply(&mut v);
    let error = sweep::distance(&v, &expected) / (z.len() as f64).sqrt();
    assert!(error < AGREEMENT, "{}: off by {error:e} in {norm:?} at {z:?}", subject.name);
    if z.len() <= MOST_FORMED {
        check_spectrum(subject, &mut apply, norm, 1e-10);
    }
}

/// Weights that differ in every entry, and weights that are equal along each row.
fn weightings(subject: &Subject, decades: f64, random: &mut Random) -> [Vec<f64>; 2] {
    let [uneven, first] = [(); 2].map(|()| subject.draw(|| 10.0_f64.powf(random.uniform(0.0, decades))));
    let Shape { rows, symmetric, .. } = subject.shape;
    let mut by_row: Vec<f64> = (0..first.len()).map(|k| first[k % rows]).collect();
    if symmetric {
        symmetrise(&mut by_row, rows);
    }
    [uneven, by_row]
}

fn check(set: impl Into<Set>, shape: Shape) {
    let (mut subject, mut random) = (Subject::new(set, shape), Random::new(1, "derivative"));
    for size in SIZES {
        let [uneven, by_row] = weightings(&subject, 1.5, &mut random);
        for norm in [Norm::Euclidean, Norm::Diagonal(&uneven), Norm::Diagonal(&by_row)] {
            if !subject.projection.handles(norm) {
                continue;
            }
            // Leaning on the diagonal, or on a vector's last entry, reaches the inside of the cones.
            for lean in [0.0, 3.0 * size] {
                let mut z = subject.draw(|| random.normal(0.0, size));
                z.iter_mut().rev().step_by(shape.rows + 1).for_each(|entry| *entry += lean);
                check_at(&mut subject, &z, norm, &mut random);
            }
        }
    }
}

fn uneven_box(rows: usize, columns: usize) -> Bounds {
    let (lower, mut upper) =
        (-gaussian(rows, columns, "lower").abs(), gaussian(rows, columns, "upper").abs());
    upper[0] = lower[0];
    Bounds::new().lower(lower).upper(upper)
}

#[test]
fn polyhedra() {
    let (shape, normal, a) = (Shape::vector(9), gaussian(9, 1, "normal"), gaussian(4, 9, "a"));
    let repeated = DMatrix::from_fn(6, 9, |i, j| a[(i % 4, j)]);
    let sets: [Set; 15] = [
        Free::new().into(),
        NonNegative::new().into(),
        uneven_box(9, 1).into(),
        LinfBall::new().into(),
        Simplex::new().into(),
        Simplex::new() & Bounds::new().upper(0.25),
        Halfspace::new(normal.clone(), 0.1).into(),
        Hyperslab::new(normal.clone(), -0.2, 0.3) & uneven_box(9, 1),
        Affine::new(repeated, 0.5).into(),
        Polyhedron::new(a.clone(), 0.2).into(),
        Polyhedron::new(a, 0.2) & LinfBall::new(),
        L1Ball::new().center(0.1).into(),
        L1Ball::new() & NonNegative::new(),
        L1Ball::new().radius(3.0) & uneven_box(9, 1),
        KSparse::new(3).into(),
    ];
    sets.into_iter().for_each(|set| check(set, shape));
    check(Simplex::new(), Shape::symmetric(4));
    check(L1Ball::new(), Shape::symmetric(4));
    check(Monotone::new(), shape);
    check(Monotone::new(), Shape::matrix(20, 3));
}

#[test]
fn balls_and_cones() {
    for shape in [Shape::vector(1), Shape::vector(2), Shape::vector(7)] {
        check(L2Ball::new().center(0.1), shape);
        check(SecondOrderCone::new(), shape);
    }
    check(L2Ball::new(), Shape::symmetric(3));
}

#[test]
fn spectral_sets() {
    for shape in [Shape::symmetric(1), Shape::symmetric(6), Shape::matrix(5, 5)] {
        let trace = Halfspace::new(DMatrix::identity(shape.rows, shape.rows), 2.0);
        check(Psd::new(), shape);
        check(Psd::new().min_eigenvalue(-0.5).max_eigenvalue(0.7), shape);
        check(Psd::new() & trace, shape);
        check(Spectrahedron::new(), shape);
        check(Fantope::new(shape.rows.min(3)), shape);
    }
    for shape in [Shape::matrix(7, 4), Shape::matrix(3, 6), Shape::vector(4), Shape::symmetric(5)] {
        check(NuclearBall::new().radius(2.0), shape);
        check(SpectralBall::new(), shape);
    }
}

#[test]
fn sliced_sets() {
    let (shape, normal) = (Shape::vector(8), gaussian(8, 1, "normal"));
    check(L1Ball::new() & Hyperplane::new(normal.clone(), 0.1), shape);
    check(L2Ball::new() & Halfspace::new(normal.clone(), 0.1), shape);
    check(SecondOrderCone::new() & Hyperslab::new(normal.clone(), -0.1, 0.2), shape);
    check(Simplex::new() & L2Ball::new().radius(0.6), shape);
    check(Monotone::new() & L2Ball::new() & Hyperplane::new(normal, 0.1), shape);
    check(Psd::new() & Hyperplane::new(gaussian(4, 4, "normal"), 0.1), Shape::symmetric(4));
    check(Psd::new() & L2Ball::new(), Shape::symmetric(4));
}

#[test]
fn curved_balls() {
    let (shape, tall) = (Shape::vector(6), gaussian(6, 8, "shape"));
    check(LpBall::new(1.5).center(0.1), shape);
    check(LpBall::new(4.0), shape);
    check(Ellipsoid::new(&tall * tall.transpose()), shape);
    check(Ellipsoid::new(&tall * tall.transpose()).center(0.1 * gaussian(6, 1, "center")), shape);
    check(Ellipsoid::new(tall.columns(0, 3) * tall.columns(0, 3).transpose()), shape);
    check(GroupBall::new(), Shape::matrix(5, 3));
    check(GroupBall::new(), shape);
}

#[test]
fn polyhedra_with_many_rows() {
    for shape in [Shape::symmetric(5), Shape::matrix(4, 4), Shape::symmetric(40)] {
        check(Sdd::new(), shape);
        check(Sdd::new() & Bounds::new().lower(-0.3).upper(2.0), shape);
        check(Sdd::new() & NonNegative::new(), shape);
    }
    check(Birkhoff::new(), Shape::matrix(5, 5));
    check(Birkhoff::new(), Shape::symmetric(18));
    check(Transport::new([0.0, 1.0, 3.0], 1.0), Shape::matrix(3, 4));
    check(Transport::new(30.0, 3.0), Shape::matrix(4, 40));
    check(Transport::new(70.0, 1.0), Shape::matrix(3, 210));
    check(ConvexHull::new(gaussian(20, 4, "points")), Shape::vector(4));
    check(ConvexHull::new(gaussian(4, 7, "points")), Shape::vector(7));
    check(Monotone::new() & LinfBall::new().radius(0.3), Shape::vector(60));
    check(Monotone::new() & Simplex::new(), Shape::vector(8));
}

#[test]
fn correlation_matrices() {
    let pinned = |free: f64| DMatrix::from_fn(5, 5, |i, j| if i + j == 1 { 0.3 } else { free });
    for shape in [Shape::symmetric(5), Shape::matrix(5, 5)] {
        check(Correlation::new(), shape);
        check(Correlation::new().min_eigenvalue(0.2), shape);
        check(Correlation::new() & Bounds::new().lower(pinned(-1.0)).upper(pinned(1.0)), shape);
    }
    // Too many pins to factor.
    let block = |free: f64| DMatrix::from_fn(22, 22, |i, j| if i != j && i.max(j) < 20 { 0.1 } else { free });
    let set = Correlation::new() & Bounds::new().lower(block(-1.0)).upper(block(1.0));
    let (mut subject, mut random) = (Subject::new(set, Shape::symmetric(22)), Random::new(1, "block"));
    let z = subject.draw(|| random.normal(0.0, 1.0));
    check_at(&mut subject, &z, Norm::Euclidean, &mut random);
}

#[test]
fn a_hull_moves_along_its_whole_face() {
    // The answer lies on both diagonals of a square, so two vertices hold it.
    let pyramid =
        nalgebra::dmatrix![1.0, 1.0, 0.0; -1.0, -1.0, 0.0; 1.0, -1.0, 0.0; -1.0, 1.0, 0.0; 0.0, 0.0, 1.0];
    let (mut subject, mut v) = (Subject::new(ConvexHull::new(pyramid), Shape::vector(3)), [1.0, 2.0, 3.0]);
    product(&mut subject, &[0.0, 0.0, -1.0], Norm::Euclidean)(&mut v);
    assert!(sweep::distance(&v, &[1.0, 2.0, 0.0]) < 1e-14, "{v:?}");
}

#[test]
fn weights_over_twelve_decades_leave_a_derivative_self_adjoint() {
    let sets: [Set; 8] = [
        Simplex::new().into(),
        L1Ball::new().into(),
        L2Ball::new().into(),
        LpBall::new(3.0).into(),
        SecondOrderCone::new().into(),
        Monotone::new().into(),
        NonNegative::new() & L2Ball::new(),
        Sdd::new().into(),
    ];
    let mut random = Random::new(1, "decades");
    for set in sets {
        let shape = if set.to_string() == "sdd" { Shape::symmetric(7) } else { Shape::vector(50) };
        let mut subject = Subject::new(set, shape);
        for size in SIZES {
            let ([weights, _], z) =
                (weightings(&subject, 12.0, &mut random), subject.draw(|| random.normal(0.0, size)));
            let mut apply = product(&mut subject, &z, Norm::Diagonal(&weights));
            check_spectrum(&subject, &mut apply, Norm::Diagonal(&weights), 1e-8);
        }
    }
}

#[test]
fn a_flat_face_is_found_from_afar() {
    let set = L1Ball::new() & Hyperplane::new([1.0, 0.0, 0.0], 0.5);
    let (mut subject, mut v) = (Subject::new(set, Shape::vector(3)), [1.0, 2.0, 3.0]);
    product(&mut subject, &[3e12, 2e12, 1e12], Norm::Euclidean)(&mut v);
    assert!(sweep::norm(&v) < 1e-14, "{v:?}");
}

#[test]
fn cycles_offer_none() {
    let mut subject = Subject::new(L1Ball::new() & SecondOrderCone::new(), Shape::vector(3));
    assert!(subject.derivative(&[1.0, 2.0, 0.5], Norm::Euclidean).is_none());
}

#[test]
fn a_single_point_does_not_move() {
    let sets: [Set; 6] = [
        Bounds::new().lower(0.0).upper(0.0).into(),
        L1Ball::new().radius(0.0).into(),
        L2Ball::new().radius(0.0).into(),
        NuclearBall::new().radius(0.0).into(),
        Spectrahedron::new().trace(0.0).into(),
        NonNegative::new() & L2Ball::new().radius(0.0),
    ];
    for set in sets {
        let (mut subject, mut v) = (Subject::new(set, Shape::matrix(2, 2)), [1.0, 2.0, 3.0, 4.0]);
        product(&mut subject, &[0.0; 4], Norm::Euclidean)(&mut v);
        assert_eq!(v, [0.0; 4], "{}", subject.name);
    }
}

#[test]
fn a_constraint_with_no_multiplier_is_absent() {
    let sets: [Set; 7] = [
        NonNegative::new().into(),
        Halfspace::new(1.0, 1.0).into(),
        L1Ball::new().into(),
        L1Ball::new() & NonNegative::new(),
        L2Ball::new().into(),
        Monotone::new().into(),
        Psd::new().into(),
    ];
    for set in sets {
        let (mut subject, mut v) = (Subject::new(set, Shape::matrix(2, 2)), [1.0, 2.0, 2.0, 4.0]);
        product(&mut subject, &[0.0, 0.0, 0.0, 1.0], Norm::Euclidean)(&mut v);
        assert_eq!(v, [1.0, 2.0, 2.0, 4.0], "{}", subject.name);
    }
}

#[test]
fn only_boxes_are_entrywise() {
    for shape in [Shape::matrix(3, 3), Shape::symmetric(3)] {
        let boxes: [Set; 7] = [
            Set::default(),
            Free::new().into(),
            NonNegative::new().into(),
            uneven_box(3, 3).into(),
            LinfBall::new().into(),
            LpBall::new(f64::INFINITY).into(),
            NonNegative::new() & LinfBall::new(),
        ];
        let others: [Set; 3] =
            [Simplex::new().into(), KSparse::new(2).into(), NonNegative::new() & L2Ball::new()];
        assert!(boxes.into_iter().all(|set| Subject::new(set, shape).projection.is_entrywise()));
        assert!(!others.into_iter().any(|set| Subject::new(set, shape).projection.is_entrywise()));
    }
}
