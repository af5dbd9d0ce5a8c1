//! Quantum state tomography.

mod hermitian;
mod measurements;

pub use hermitian::HermitianPsd;
use hermitian::unpacked;
use measurements::{Measurements, example};
use sgp::prelude::*;

problem! {
    /// The most likely state of one to six qubits, from photon counts.
    ///
    /// It minimises the negative Poisson log-likelihood. The variable is the density matrix times the unknown
    /// intensity, which keeps the problem convex. Every setting must have been measured for equally long.
    tomography {
        let noise: Vector[36] = normal(0, 1);
        /// Rows of `setting,count`. A setting has one letter of HVDARL for each qubit, with D, A = (H ± V)/√2 and
        /// L, R = (H ± iV)/√2.
        #[range(0.0..)]
        data counts: Table = { example(noise)? };
        let bench = { Measurements::new(&counts)? };
        let m: Size = { bench.counts.len() };
        let d: Size = { bench.dimension() };
        let seen: Vector[m] = { bench.counts.clone() };
        let expect: Operator(Matrix[d, d]) -> Vector[m] = { bench.clone() };
        // What `kl_div` leaves out of the likelihood: ln n! − n ln n + n.
        let rest: Scalar = { seen.iter().map(|n| libm::lgamma(n + 1.0) - n * n.max(1e-300).ln() + n).sum::<f64>() };
        /// The intensity times the density matrix, as its real part plus its imaginary part.
        var state: Matrix[d, d] = mean(seen) * identity(d);
        minimize kl_div(seen, expect(state)) + rest;
        subject to state in hermitian_psd;
        report {
            let density = state / trace(state);
            /// tr ρ²: 1 for a pure state, and 2⁻ᵠ for a fully mixed one of q qubits.
            figure purity = sum_squares(density);
            /// The number of eigenvalues of ρ above 1e-6.
            figure rank = {
                let eigenvalues = unpacked(density.as_view()).symmetric_eigenvalues();
                eigenvalues.iter().filter(|value| **value > 1e-6).count()
            };
            /// The expected sum of the counts over the settings of one basis.
            figure intensity = trace(state);
            /// The complex density matrix ρ, with trace 1, in the basis HH…H, HH…V, …, VV…V.
            output state = { unpacked(density.as_view()) };
        }
    }
}
