crate::step_rule! {
    /// The long spectral step of Barzilai and Borwein, sᵀDs / sᵀy.
    bb1(secant) {
        secant.ss / secant.sy
    }
}
