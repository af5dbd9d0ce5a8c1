use crate::linalg::sweep;

/// The weight of each step in the secant estimate, relative to the next.
const MEMORY: f64 = 0.8;

crate::scaling! {
    /// D is the size of the Hessian's diagonal, or an estimate from recent steps if the objective has none.
    jacobi(iterate, metric, state) {
        if metric.set_hessian_diagonal(iterate) {
            return;
        }
        let Some((old_x, old_gradient)) = iterate.previous() else { return };
        state.resize(2 * old_x.len(), 0.0);
        let (steps, changes) = state.split_at_mut(old_x.len());
        let remember = |sum: f64, [new, old]: [f64; 2]| MEMORY * sum + (new - old) * (new - old);
        sweep::update(steps, [iterate.point(), old_x], remember);
        sweep::update(changes, [iterate.gradient(), old_gradient], remember);
        // An entry that has not moved says nothing. The engine gives a zero the typical weight.
        sweep::update(metric.diagonal_mut(), [steps, changes], |_, [s, y]| if s > 0.0 { (y / s).sqrt() } else { 0.0 });
    }
}
