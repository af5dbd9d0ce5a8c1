//! Convex functions that are not smooth. Their values and proximal maps are in the library's `penalties`.

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Convex {
    Abs,
    Pos,
    Norm2,
    NormInf,
    Max,
    NuclearNorm,
    SpectralNorm,
    /// The penalty that the `let` with this number declares.
    Own(usize),
}
