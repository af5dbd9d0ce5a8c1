crate::step_rule! {
    /// The short spectral step of Barzilai and Borwein, sᵀy / yᵀD⁻¹y.
    bb2(secant) {
        secant.sy / secant.yy
    }
}
