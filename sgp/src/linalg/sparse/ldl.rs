//! LDLᵀ of a sparse quasi-definite matrix, whose pivots have known signs in any order.
//!
//! Nodes with one neighbour are eliminated first. Those that meet a large share of all others come last, as a dense
//! border whose Schur complement is one matrix product. faer orders and factors the core that is left.

use std::sync::Arc;

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::ldlt::factor::{
    LdltRegularization, cholesky_in_place, cholesky_in_place_scratch,
};
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::sparse::linalg::cholesky::{
    CholeskySymbolicParams, LdltRef, SymbolicCholesky, SymmetricOrdering, factorize_symbolic_cholesky,
};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use faer::{Accum, Conj, Mat, MatMut, Par, Side};

use super::Sparse;
use crate::linalg::product::view_mut;
use crate::linalg::threads;
use crate::linalg::vector::sweep;
use crate::memory::can_allocate;

/// A node joins the border if it meets this share of all nodes, and at least this many.
const DENSE: (f64, usize) = (0.1, 40);

/// The bytes that a factor would need, where the memory cannot hold them.
#[derive(Debug, Clone, Copy)]
pub(crate) struct TooLarge(pub f64);

/// Where the entries go. It depends on the pattern alone.
struct Analysis {
    edges: Vec<[u32; 2]>,
    /// Each leaf, its neighbour and their edge.
    leaves: Vec<[usize; 3]>,
    core: Vec<usize>,
    border: Vec<usize>,
    /// Each node's place among the core and then the border.
    places: Vec<usize>,
    /// The edges that have no end on the border, or both.
    sparse_edges: Vec<usize>,
    /// The core's upper triangle. Each entry has its edge, except the last of a column, which is on the diagonal.
    starts: Vec<usize>,
    rows: Vec<usize>,
    sources: Vec<usize>,
    /// None if the core is diagonal.
    symbolic: Option<SymbolicCholesky<usize>>,
}

/// A symmetric matrix, and its factors.
#[derive(Clone)]
pub(crate) struct Ldl {
    analysis: Arc<Analysis>,
    pub diagonal: Vec<f64>,
    /// The entry of each edge.
    pub values: Vec<f64>,
    /// Those two, when they were last factored.
    factored: [Vec<f64>; 2],
    pivots: Vec<f64>,
    core: Vec<f64>,
    /// The block B between the core and the border, and the core's inverse times it.
    coupling: Mat<f64>,
    solved: Mat<f64>,
    schur: Mat<f64>,
}

impl Analysis {
    fn new(order: usize, edges: Vec<[u32; 2]>) -> Result<Self, TooLarge> {
        let ends = |edge: usize| edges[edge].map(|end| end as usize);
        let (mut degrees, mut leaves, mut is_leaf) = (vec![0; order], Vec::new(), vec![false; order]);
        edges.iter().flatten().for_each(|&end| degrees[end as usize] += 1);
        // An edge counts for its busier end, so that of a dense block only the shorter side joins the border.
        let mut counts = vec![0; order];
        for edge in 0..edges.len() {
            let [a, b] = ends(edge);
            let (idle, busy) = if (degrees[a], a) < (degrees[b], b) { (a, b) } else { (b, a) };
            if degrees[idle] == 1 {
                leaves.push([idle, busy, edge]);
                is_leaf[idle] = true;
            } else {
                counts[busy] += 1;
            }
        }
        let least = ((DENSE.0 * (order - leaves.len()) as f64) as usize).max(DENSE.1);
        let (core, border): (Vec<usize>, Vec<usize>) =
            (0..order).filter(|&node| !is_leaf[node]).partition(|&node| counts[node] < least);
        let mut places = vec![usize::MAX; order];
        core.iter().chain(&border).enumerate().for_each(|(place, &node)| places[node] = place);
        let is_coupling = |edge: &usize| {
            let [a, b] = ends(*edge).map(|end| places[end]);
            a.min(b) < core.len() && (core.len()..usize::MAX).contains(&a.max(b))
        };
        let sparse_edges: Vec<usize> = (0..edges.len()).filter(|edge| !is_coupling(edge)).collect();

        let upper = |&edge: &usize| {
            let [a, b] = ends(edge).map(|end| places[end]);
            (a.max(b) < core.len()).then_some([a.max(b), a.min(b), edge])
        };
        let mut entries: Vec<[usize; 3]> = sparse_edges.iter().filter_map(upper).collect();
        let is_diagonal = entries.is_empty();
        entries.extend((0..core.len()).map(|place| [place, place, usize::MAX]));
        entries.sort_unstable();
        let mut starts = vec![0; core.len() + 1];
        entries.iter().enumerate().for_each(|(k, entry)| starts[entry[0] + 1] = k + 1);
        let (rows, sources): (Vec<usize>, Vec<usize>) =
            entries.iter().map(|entry| (entry[1], entry[2])).unzip();
        let pattern = SymbolicSparseColMatRef::new_checked(core.len(), core.len(), &starts, None, &rows);
        let analyse = || {
            factorize_symbolic_cholesky(
                pattern,
                Side::Upper,
                SymmetricOrdering::Amd,
                CholeskySymbolicParams::default(),
            )
        };
        let symbolic = (!is_diagonal).then(analyse).transpose().map_err(|_| TooLarge(f64::INFINITY))?;

        let dense = border.len() as f64 * (2 * core.len() + border.len()) as f64;
        // The updates of a supernode need scratch space too.
        let bytes = 8.0 * (dense + 2.0 * symbolic.as_ref().map_or(0.0, |core| core.len_val() as f64));
        let analysis =
            Self { edges, leaves, core, border, places, sparse_edges, starts, rows, sources, symbolic };
        if can_allocate(bytes) { Ok(analysis) } else { Err(TooLarge(bytes)) }
    }
}

impl Ldl {
    /// A matrix of zeros that may have entries on its diagonal and at these pairs, each of which is named once.
    ///
    /// An `earlier` matrix with that pattern is taken over, with its entries and its factors.
    pub fn new(order: usize, edges: Vec<[u32; 2]>, earlier: Option<Self>) -> Result<Self, TooLarge> {
        if let Some(earlier) =
            earlier.filter(|old| old.diagonal.len() == order && old.analysis.edges == edges)
        {
            return Ok(earlier);
        }
        let (diagonal, values) = (vec![0.0; order], vec![0.0; edges.len()]);
        let analysis = Arc::new(Analysis::new(order, edges)?);
        let (inner, outer) = (analysis.core.len(), analysis.border.len());
        let [coupling, solved, schur] = [inner, inner, outer].map(|rows| Mat::zeros(rows, outer));
        let core = vec![0.0; analysis.symbolic.as_ref().map_or(0, SymbolicCholesky::len_val)];
        let (factored, pivots) = Default::default();
        Ok(Self { analysis, diagonal, values, factored, pivots, core, coupling, solved, schur })
    }

    /// Factors the matrix, whose pivots should have the signs of its diagonal. One that is not beyond `least` on its
    /// side gets the size `instead`. False if that is NaN and was needed, or if an entry is not finite.
    pub fn factor(&mut self, least: f64, instead: f64) -> bool {
        if self.factored[0] == self.diagonal && self.factored[1] == self.values {
            return true;
        }
        if self.factored[1] != self.values {
            self.scatter_coupling();
        }
        self.factored[1].clone_from(&self.values);
        self.factored[0].clear();
        let Self { analysis, diagonal, values, pivots, .. } = self;
        let mended = |node: usize, pivot: f64| {
            if pivot * diagonal[node].signum() > least { pivot } else { instead.copysign(diagonal[node]) }
        };
        pivots.clone_from(diagonal);
        for &[leaf, neighbour, edge] in &analysis.leaves {
            pivots[leaf] = mended(leaf, pivots[leaf]);
            pivots[neighbour] -= values[edge] * values[edge] / pivots[leaf];
        }
        if analysis.symbolic.is_none() {
            analysis.core.iter().for_each(|&node| pivots[node] = mended(node, pivots[node]));
        }
        let is_factored = sweep::largest(pivots).is_finite()
            && self.factor_core(least, instead)
            && self.factor_border(least, instead);
        if is_factored {
            self.factored[0].clone_from(&self.diagonal);
        }
        is_factored
    }

    fn scatter_coupling(&mut self) {
        let Analysis { edges, places, core, border, .. } = &*self.analysis;
        for (ends, &value) in edges.iter().zip(&self.values).filter(|_| !border.is_empty()) {
            let [a, b] = ends.map(|end| places[end as usize]);
            if a.min(b) < core.len() && (core.len()..usize::MAX).contains(&a.max(b)) {
                self.coupling[(a.min(b), a.max(b) - core.len())] = value;
            }
        }
    }

    fn signs(&self, nodes: &[usize]) -> Vec<i8> {
        nodes.iter().map(|&node| self.diagonal[node].signum() as i8).collect()
    }

    fn factor_core(&mut self, least: f64, instead: f64) -> bool {
        let Analysis { core, starts, rows, sources, symbolic: Some(symbolic), .. } = &*self.analysis else {
            return true;
        };
        let entry = |(&row, &edge): (&usize, &usize)| {
            self.values.get(edge).copied().unwrap_or(self.pivots[core[row]])
        };
        let (entries, signs): (Vec<f64>, _) =
            (rows.iter().zip(sources).map(entry).collect(), self.signs(core));
        let pattern = SymbolicSparseColMatRef::new_checked(core.len(), core.len(), starts, None, rows);
        // Only a factor with long columns has products that are worth sharing.
        let par = threads::for_products((self.core.len() / core.len()).pow(3));
        let mut memory =
            MemBuffer::new(symbolic.factorize_numeric_ldlt_scratch::<f64>(par, Default::default()));
        let (matrix, stack) = (SparseColMatRef::new(pattern, &entries), MemStack::new(&mut memory));
        let mending = regularization(&signs, least, instead);
        symbolic
            .factorize_numeric_ldlt(
                &mut self.core,
                matrix,
                Side::Upper,
                mending,
                par,
                stack,
                Default::default(),
            )
            .is_ok()
    }

    fn factor_border(&mut self, least: f64, instead: f64) -> bool {
        let Analysis { edges, core, border, places, sparse_edges, .. } = &*self.analysis;
        if border.is_empty() {
            return true;
        }
        let mut solved = std::mem::replace(&mut self.solved, Mat::new());
        solved.copy_from(&self.coupling);
        self.solve_core(solved.as_mut());
        self.solved = solved;
        self.schur.fill(0.0);
        border.iter().enumerate().for_each(|(k, &node)| self.schur[(k, k)] = self.pivots[node]);
        for &edge in sparse_edges {
            let [a, b] = edges[edge].map(|end| places[end as usize]);
            if a.min(b) >= core.len() && a.max(b) < usize::MAX {
                self.schur[(a.max(b) - core.len(), a.min(b) - core.len())] = self.values[edge];
            }
        }
        let (order, whole) = (border.len(), BlockStructure::Rectangular);
        let (par, signs) =
            (threads::for_products(order * order * (order / 3 + core.len())), self.signs(border));
        let (lower, left) = (BlockStructure::TriangularLower, self.coupling.transpose());
        triangular::matmul(
            self.schur.as_mut(),
            lower,
            Accum::Add,
            left,
            whole,
            self.solved.as_ref(),
            whole,
            -1.0,
            par,
        );
        let mut memory = MemBuffer::new(cholesky_in_place_scratch::<f64>(order, par, Default::default()));
        let mending = regularization(&signs, least, instead);
        cholesky_in_place(self.schur.as_mut(), mending, par, MemStack::new(&mut memory), Default::default())
            .is_ok()
    }

    fn solve_core(&self, mut sides: MatMut<f64>) {
        let Some(symbolic) = &self.analysis.symbolic else {
            let inverses: Vec<f64> =
                self.analysis.core.iter().map(|&node| self.pivots[node].recip()).collect();
            for side in sides.as_mut().col_iter_mut().filter_map(|side| side.try_as_col_major_mut()) {
                sweep::update(side.as_slice_mut(), [&inverses], |entry, [inverse]| entry * inverse);
            }
            return;
        };
        let mut memory = MemBuffer::new(symbolic.solve_in_place_scratch::<f64>(sides.ncols(), Par::Seq));
        let factors = LdltRef::new(symbolic, &self.core);
        factors.solve_in_place_with_conj(Conj::No, sides, Par::Seq, MemStack::new(&mut memory));
    }

    /// Replaces a right side by the solution, as the factors give it.
    pub fn solve(&self, side: &mut [f64]) {
        let (Analysis { leaves, core, border, .. }, schur) = (&*self.analysis, &self.schur);
        for &[leaf, neighbour, edge] in leaves {
            side[neighbour] -= self.values[edge] / self.pivots[leaf] * side[leaf];
        }
        let mut inner: Vec<f64> = core.iter().map(|&node| side[node]).collect();
        let reduced =
            |(k, &node): (usize, &usize)| side[node] - sweep::dot(self.solved.col_as_slice(k), &inner);
        let mut outer: Vec<f64> = border.iter().enumerate().map(reduced).collect();
        for k in 0..outer.len() {
            let (done, rest) = outer.split_at_mut(k + 1);
            sweep::add_scaled(rest, -done[k], &schur.col_as_slice(k)[k + 1..]);
        }
        if !core.is_empty() {
            self.solve_core(view_mut(&mut inner, core.len()));
        }
        for k in (0..outer.len()).rev() {
            outer[k] =
                outer[k] / schur[(k, k)] - sweep::dot(&schur.col_as_slice(k)[k + 1..], &outer[k + 1..]);
            sweep::add_scaled(&mut inner, -outer[k], self.solved.col_as_slice(k));
        }
        core.iter().zip(inner).chain(border.iter().zip(outer)).for_each(|(&node, entry)| side[node] = entry);
        for &[leaf, neighbour, edge] in leaves {
            side[leaf] = (side[leaf] - self.values[edge] * side[neighbour]) / self.pivots[leaf];
        }
    }

    /// The right side less the factored matrix times `v`.
    pub fn residual(&self, side: &[f64], v: &[f64]) -> Vec<f64> {
        let (Analysis { edges, core, border, sparse_edges, .. }, mut rest) = (&*self.analysis, side.to_vec());
        sweep::update(&mut rest, [&self.diagonal, v], |rest, [entry, v]| rest - entry * v);
        for &edge in sparse_edges {
            let [a, b] = edges[edge].map(|end| end as usize);
            rest[a] -= self.values[edge] * v[b];
            rest[b] -= self.values[edge] * v[a];
        }
        if !border.is_empty() {
            let (inner, mut image): (Vec<f64>, _) =
                (core.iter().map(|&node| v[node]).collect(), vec![0.0; core.len()]);
            for (k, &node) in border.iter().enumerate() {
                rest[node] -= sweep::dot(self.coupling.col_as_slice(k), &inner);
                sweep::add_scaled(&mut image, v[node], self.coupling.col_as_slice(k));
            }
            core.iter().zip(image).for_each(|(&node, entry)| rest[node] -= entry);
        }
        rest
    }
}

fn regularization(signs: &[i8], least: f64, instead: f64) -> LdltRegularization<'_, f64> {
    LdltRegularization {
        dynamic_regularization_signs: Some(signs),
        dynamic_regularization_epsilon: least,
        dynamic_regularization_delta: instead,
    }
}

/// Whether a symmetric matrix, scaled to a diagonal of ones, has no eigenvalue below −`slack`.
pub(crate) fn is_semidefinite(matrix: &Sparse, slack: f64) -> bool {
    const TINY: f64 = 1e-200;
    let mut diagonal = vec![0.0; matrix.height()];
    matrix.entries().filter(|(i, j, _)| i == j).for_each(|(i, _, value)| diagonal[i] = value);
    let scaled = |(i, j, value): (usize, usize, f64)| {
        ([i as u32, j as u32], value / diagonal[i].sqrt() / diagonal[j].sqrt())
    };
    let (edges, values): (Vec<_>, Vec<f64>) = matrix.entries().filter(|(i, j, _)| i < j).map(scaled).unzip();
    diagonal.iter().all(|entry| *entry >= 0.0)
        && Ldl::new(diagonal.len(), edges, None).is_ok_and(|mut ldl| {
            (ldl.diagonal, ldl.values) = (vec![1.0 + slack; diagonal.len()], values);
            // A pivot that is not positive becomes a tiny one, which a solve then shows.
            let mut side: Vec<f64> = (1..=diagonal.len()).map(|k| (k as f64).sin()).collect();
            ldl.factor(TINY, TINY) && {
                ldl.solve(&mut side);
                sweep::largest(&side) < TINY.sqrt().recip()
            }
        })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::random::Random;

    #[test]
    fn leaves_a_core_and_a_border_solve_as_one_matrix() {
        let (n, mut random) = (300_u32, Random::new(2, "test"));
        let chain = (0..199).map(|k| [k, k + 1]);
        let leaves = (200..296).map(|k| [k - 200, k]);
        let border = (296..n).flat_map(|k| (0..200).chain(296..k).map(move |other| [other, k]));
        let edges: Vec<[u32; 2]> = chain.chain(leaves).chain(border).collect();
        let mut ldl = Ldl::new(n as usize, edges.clone(), None).unwrap();
        assert_eq!((ldl.analysis.leaves.len(), ldl.analysis.border.len()), (96, 4));
        ldl.values.fill_with(|| random.uniform(-1.0, 1.0));
        ldl.diagonal = (0..n).map(|k| if k % 2 == 0 { 300.0 } else { -300.0 }).collect();
        let truth: Vec<f64> = (0..n).map(|_| random.uniform(-1.0, 1.0)).collect();
        let mut side: Vec<f64> = truth.iter().zip(&ldl.diagonal).map(|(x, d)| x * d).collect();
        for ([a, b], value) in edges.iter().map(|ends| ends.map(|end| end as usize)).zip(&ldl.values) {
            side[a] += value * truth[b];
            side[b] += value * truth[a];
        }
        assert!(ldl.factor(1e-13, 1e-7));
        assert!(sweep::largest(&ldl.residual(&side, &truth)) < 1e-11);
        ldl.solve(&mut side);
        assert!(sweep::max_difference(&side, &truth) < 1e-13);
    }

    #[test]
    fn a_chain_is_semidefinite_up_to_its_known_eigenvalue() {
        let chain = |n: usize, diagonal: f64| {
            let mut matrix = Sparse::default();
            let entry = |i: usize, j: usize| (j, if i == j { diagonal } else { -1.0 });
            (0..n).for_each(|i| matrix.push((i.saturating_sub(1)..n.min(i + 2)).map(|j| entry(i, j))));
            matrix
        };
        for n in [2, 3, 50] {
            let edge = 2.0 * (std::f64::consts::PI / (n + 1) as f64).cos();
            assert!(
                is_semidefinite(&chain(n, edge), 1e-10) && !is_semidefinite(&chain(n, edge - 1e-6), 1e-10)
            );
        }
    }
}
