use crate::linalg::sweep;

crate::scaling! {
    /// D is the size of the Hessian's diagonal, or of a secant estimate of it.
    jacobi(iterate, metric) {
        if iterate.hessian_diagonal(metric.diagonal_mut()) {
            sweep::update(metric.diagonal_mut(), [], |entry, []| entry.abs());
        } else {
            metric.set_identity();
        }
    }
}
