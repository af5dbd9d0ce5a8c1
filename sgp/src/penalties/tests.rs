//! Laws of every registered penalty.

use crate::linalg::random::Random;
use crate::linalg::sweep;
use crate::nalgebra::DMatrix;
use crate::parts::Shape;
use crate::parts::entry::Entry;
use crate::penalties::ConvexAtom;
use crate::verify::check_penalty;
use crate::{Options, Registry};

const SHAPES: [(usize, usize); 5] = [(1, 1), (2, 1), (9, 1), (3, 5), (6, 4)];

fn every_case(mut test: impl FnMut(&str, &ConvexAtom, Shape)) {
    let (registry, mut count) = (Registry::new(), 0);
    for entry in inventory::iter::<Entry<ConvexAtom>> {
        let atom = registry.penalties.make(entry.about.name, &|_| unreachable!()).unwrap();
        SHAPES
            .iter()
            .for_each(|&(rows, columns)| test(entry.about.name, &atom, Shape::matrix(rows, columns)));
        count += 1;
    }
    assert!(count >= 8);
}

#[test]
fn every_proximal_map_is_optimal_and_non_expansive() {
    every_case(|name, atom, shape| {
        for finding in check_penalty(atom, shape, 1) {
            assert!(finding.error <= finding.tolerance, "{name} on {shape:?}: {}", finding.property);
        }
    });
}

/// Each penalty is the support function of a set, so what its map takes away is the projection onto that set.
#[test]
fn every_proximal_map_meets_moreaus_identity() {
    let mut random = Random::new(2, "moreau");
    every_case(|name, atom, shape| {
        for step in [0.01, 0.7, 30.0] {
            let z = DMatrix::from_fn(shape.rows, shape.columns, |_, _| random.normal(0.0, 1.0));
            let mut w = z.clone();
            atom.prox(shape, step, w.as_mut_slice());
            let rest = &z - &w;
            let value = step * atom.value(shape, w.as_slice());
            assert!((rest.dot(&w) - value).abs() < 1e-9, "{name} on {shape:?}");
            let set = match name {
                "norm1" => format!("linf-ball(radius={step})"),
                "pos" => format!("box(lower=0, upper={step})"),
                "norm2" => format!("l2-ball(radius={step})"),
                "norm-inf" => format!("l1-ball(radius={step})"),
                "max" => format!("simplex(total={step})"),
                "nuclear-norm" => format!("spectral-ball(radius={step})"),
                "spectral-norm" => format!("nuclear-ball(radius={step})"),
                "tv" => {
                    // Its set holds the differences of a box, so the running sums lie in that box and end at 0.
                    let sums: Vec<f64> = (1..=z.len()).map(|k| rest.as_slice()[..k].iter().sum()).collect();
                    assert!(sweep::largest(&sums) <= step + 1e-10 && sums[z.len() - 1].abs() < 1e-10);
                    continue;
                }
                _ => panic!("name the set of which `{name}` is the support function"),
            };
            let nearest = crate::project(Registry::new().set(&set).unwrap(), z, &Options::default()).unwrap();
            assert!((nearest.point - rest).amax() < 1e-8, "{name} on {shape:?}");
        }
    });
}
