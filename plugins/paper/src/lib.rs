//! The two test problems of Ferreira, Lemes and Prudente, *On the inexact scaled gradient projection method*.

use sgp::prelude::*;

problem! {
    /// Problem I: least squares plus a Rosenbrock chain, over bounded diagonally dominant matrices.
    ///
    /// It minimises ½‖AX − B‖² + Σ [c (Xᵢ₊₁,ᵢ₊₁ − Xᵢᵢ²)² + (1 − Xᵢᵢ)²], with the sum over i = 1, …, n − 1.
    paper_sdd<
        /// The order of the variable.
        n: usize = 100,
        /// The number of rows of the data.
        m: usize = 2 * n,
        /// The steepness of the Rosenbrock chain's valley.
        #[range(0.0..)]
        c: f64 = 10.0,
    > {
        data a: Matrix[m, n] = uniform(-1, 1);
        data b: Matrix[m, n] = uniform(-1, 1);
        /// The least value of each entry.
        data lower: Matrix[n, n] = 0;
        /// The greatest value of each entry.
        data upper: Matrix[n, n] = inf;
        let y: Matrix[n, n] = uniform(0, 1);
        let off_diagonal = (y + y.t()) / 2 - diag(diag(y));
        var x: Symmetric[n] = off_diagonal + diag(2 * sum(off_diagonal, axis = 1));
        minimize sum_squares(a * x - b) / 2
            + sum(i in 0..n - 1, c * (x[i + 1, i + 1] - x[i, i]^2)^2 + (1 - x[i, i])^2);
        subject to x in sdd, lower <= x <= upper;
    }
}

problem! {
    /// Problem II: least squares plus a Rosenbrock chain, over the spectrahedron.
    ///
    /// It minimises ½‖AX − B‖² + Σ [c (Xᵢ₊₁,ᵢ₊₁ − Xᵢᵢ²)² + (1 − Xᵢᵢ)²], with the sum over i = 1, …, n − 1.
    paper_spectrahedron<
        /// The order of the variable.
        n: usize = 100,
        /// The number of rows of the data.
        m: usize = 2 * n,
        /// The steepness of the Rosenbrock chain's valley.
        #[range(0.0..)]
        c: f64 = 100.0,
    > {
        data a: Matrix[m, n] = uniform(-1, 1);
        data b: Matrix[m, n] = uniform(-1, 1);
        let y: Matrix[n, n] = uniform(-1, 1);
        var x: Symmetric[n] = y * y.t() / sum_squares(y);
        minimize sum_squares(a * x - b) / 2
            + sum(i in 0..n - 1, c * (x[i + 1, i + 1] - x[i, i]^2)^2 + (1 - x[i, i])^2);
        subject to x in spectrahedron;
    }
}
