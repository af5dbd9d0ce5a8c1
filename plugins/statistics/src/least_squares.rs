use sgp::prelude::*;

problem! {
    /// Linear least squares, with coefficients that are not negative or that lie in any set.
    ///
    /// It minimises ½‖AX − B‖². `--set` replaces `non-negative`, and `--set free` removes it.
    least_squares<
        /// The number of observations.
        m: usize = 200,
        /// The number of features.
        n: usize = 50,
        /// The number of responses.
        k: usize = 1,
    > {
        /// One row for each observation, dense or sparse.
        data a: Matrix[m, n] = normal(0, 1);
        let truth: Matrix[n, k] = uniform(-1, 1);
        let noise: Matrix[m, k] = normal(0, 0.1);
        /// One column for each response.
        data b: Matrix[m, k] = a * truth + noise;
        /// One row for each feature.
        var x: Matrix[n, k];
        minimize sum_squares(a * x - b) / 2;
        subject to x in non_negative;
        report {
            /// ‖AX − B‖.
            figure residual_norm = norm2(a * x - b);
            /// The number of coefficients that are not zero.
            figure non_zeros = { x.iter().filter(|entry| **entry != 0.0).count() };
            /// AX.
            output fitted = a * x;
        }
    }
}
