//! The derivative J of the projection onto all variables' sets, in units in which it is symmetric.

use super::sets::Sets;
use crate::linalg::{sweep, zeros};
use crate::parts::Halt;
use crate::parts::derivative::{Apply, Derivative, Jacobian};

/// A difference of projections moves the point by this share of its size, unless their error calls for more.
const NUDGE: f64 = 1e-7;
/// An active row that keeps less than this share of its length beside the others depends on them.
const DEPENDENT: f64 = 1e-12;
/// A set's own derivative may come from normal equations or from eigenvectors, and be off by this much.
const LEAK: f64 = 1e-12;
/// One more active constraint moves a signature by about 1, and in only 1 case of 100 by less than this.
const ALIKE: f64 = 0.01;

/// One variable's part of J.
pub(super) enum Part {
    /// The projector onto the steps of the `free` entries that are orthogonal to the orthonormal `normals`.
    Flat {
        free: Vec<usize>,
        normals: Vec<Vec<f64>>,
    },
    Operator(Apply),
    /// The set offers none, so it comes from projections near `point`, `nudge` away.
    Differences {
        point: Vec<f64>,
        answer: Vec<f64>,
        nudge: f64,
    },
}

impl Part {
    /// From a set's own derivative in the norm with these roots of weights.
    fn offered(Derivative(jacobian): Derivative, roots: &[f64]) -> Self {
        let (free, rows) = match jacobian {
            Jacobian::Operator(apply) => return Self::Operator(apply),
            Jacobian::Flat { free, normals } => (free, normals),
        };
        let mut normals: Vec<Vec<f64>> = Vec::new();
        for mut row in rows {
            row.iter_mut().zip(&free).for_each(|(entry, &k)| *entry /= roots[k]);
            let whole = sweep::norm(&row);
            remove_parts(&mut row, &normals);
            let rest = sweep::norm(&row);
            if rest > DEPENDENT * whole {
                normals.push(row.iter().map(|entry| entry / rest).collect());
            }
        }
        Self::Flat { free, normals }
    }

    /// For a projection with this error in the weighted norm.
    fn by_differences(point: &[f64], answer: &[f64], roots: &[f64], error: f64) -> Self {
        let size = sweep::safe_norm([point, answer, roots], |[z, w, root]| root * (z.abs() + w.abs()));
        let size = if size > 0.0 { size } else { 1.0 };
        let nudge = (NUDGE * size).max(error.sqrt() * size.sqrt());
        Self::Differences { point: point.to_vec(), answer: answer.to_vec(), nudge }
    }
}

/// Makes a vector orthogonal to some orthonormal ones. The second round removes the rounding of the first.
pub(super) fn remove_parts(v: &mut [f64], normals: &[Vec<f64>]) {
    for normal in normals.iter().chain(normals) {
        let along = sweep::dot(v, normal);
        sweep::add_scaled(v, -along, normal);
    }
}

pub(super) struct Face {
    pub parts: Vec<Part>,
    /// J times a random vector that is the same for every face.
    pub signature: Vec<f64>,
    /// The entries that can move.
    pub support: Vec<usize>,
    /// Whether J is known to be an exact projector, whose parts are all flat.
    pub is_flat: bool,
}

impl Face {
    /// At the point `z` that was projected last, onto `w` and with this error.
    pub fn new(sets: &mut Sets, z: &[f64], w: &[f64], error: f64) -> Result<Self, Halt> {
        let mut parts = Vec::new();
        for index in 0..sets.blocks.len() {
            let range = sets.blocks[index].range();
            let (z, w) = (&z[range.clone()], &w[range.clone()]);
            parts.push(match sets.derivative(index, z, w) {
                Some(derivative) => Part::offered(derivative, &sets.roots[range]),
                None => Part::by_differences(z, w, &sets.roots[range], error),
            });
        }
        let is_flat = parts.iter().all(|part| matches!(part, Part::Flat { .. }));
        let mut face = Self { parts, signature: Vec::new(), support: Vec::new(), is_flat };
        let mut signature = sets.random.clone();
        face.apply(sets, &mut signature)?;
        for (part, block) in face.parts.iter().zip(&sets.blocks) {
            match part {
                Part::Flat { free, .. } => face.support.extend(free.iter().map(|k| block.offset + k)),
                _ => face.support.extend(block.range().filter(|&k| signature[k] != 0.0)),
            }
        }
        Ok(Self { signature, ..face })
    }

    /// Whether another face, with this signature, has the same active constraints and nearly the same curvature.
    pub fn is_like(&self, signature: &[f64]) -> bool {
        signature.len() == self.signature.len() && sweep::distance(&self.signature, signature) <= ALIKE
    }

    /// Whether it is a flat part of the face with this signature, so that it has no less curvature.
    pub fn lies_within(&mut self, sets: &mut Sets, signature: &[f64]) -> Result<bool, Halt> {
        if !self.is_flat || signature.len() != self.signature.len() {
            return Ok(false);
        }
        let mut shared = signature.to_vec();
        self.apply(sets, &mut shared)?;
        Ok(self.is_like(&shared))
    }

    pub fn is_differenced(&self) -> bool {
        self.parts.iter().any(|part| matches!(part, Part::Differences { .. }))
    }

    /// The share of a vector across the face that J may leave, beyond rounding.
    pub fn accuracy(&self) -> f64 {
        match self.is_differenced() {
            true => 1.0,
            false if self.is_flat => 0.0,
            false => LEAK,
        }
    }

    /// Replaces a vector by its product with J.
    pub fn apply(&mut self, sets: &mut Sets, all: &mut [f64]) -> Result<(), Halt> {
        for (index, part) in self.parts.iter_mut().enumerate() {
            let block = sets.blocks[index];
            block.symmetrise(all);
            let v = &mut all[block.range()];
            match part {
                Part::Flat { free, normals } => {
                    let mut moving: Vec<f64> = free.iter().map(|&k| v[k]).collect();
                    remove_parts(&mut moving, normals);
                    sweep::fill(v, 0.0);
                    free.iter().zip(moving).for_each(|(&k, entry)| v[k] = entry);
                }
                Part::Operator(apply) => {
                    sweep::update(v, [&sets.roots[block.range()]], |v, [root]| v / root);
                    apply(v);
                    sweep::update(v, [&sets.roots[block.range()]], |v, [root]| v * root);
                }
                Part::Differences { point, answer, nudge } => {
                    difference(sets, index, (point, answer), *nudge, v)?
                }
            }
            block.symmetrise(all);
        }
        Ok(())
    }
}

/// Replaces `v` by the one-sided difference that yields more, so that a constraint at a kink counts as absent.
fn difference(
    sets: &mut Sets,
    index: usize,
    (z, w): (&[f64], &[f64]),
    nudge: f64,
    v: &mut [f64],
) -> Result<(), Halt> {
    let (range, length) = (sets.blocks[index].range(), sweep::norm(v));
    if length == 0.0 {
        return Ok(());
    }
    let mut side = |step: f64| {
        let (mut near, mut moved) = (zeros(v.len()), zeros(v.len()));
        sweep::update(&mut near, [z, v, &sets.roots[range.clone()]], move |_, [z, v, root]| {
            z + step * v / root
        });
        sets.project_variable(index, &near, &mut moved)?;
        sweep::update(&mut moved, [w, &sets.roots[range.clone()]], move |new, [old, root]| {
            root * (new - old) / step
        });
        Ok::<_, Halt>(moved)
    };
    let (forth, back) = (side(nudge / length)?, side(-nudge / length)?);
    let is_forth = sweep::dot(&forth, v) >= sweep::dot(&back, v);
    v.copy_from_slice(if is_forth { &forth } else { &back });
    Ok(())
}
