//! The structure of a proof of convexity. The signs of the constants complete it when a problem is built.

use crate::graph::NodeId;
use crate::size::Whole;

#[derive(Default)]
pub struct Proof {
    /// Each rests on earlier ones.
    pub claims: Vec<Claim>,
    pub numbers: Vec<Number>,
    pub arrays: Vec<NodeId>,
    /// The claim about the objective.
    pub objective: usize,
    /// Those about the weights of its squares, if it may be a fit.
    pub weights: Vec<usize>,
}

pub enum Number {
    Literal(f64),
    Whole(Whole),
    Constant(NodeId),
}

/// What is known of a formula. The numbers are places among the proof's claims, unless they are said to be others.
#[derive(Debug, Clone, Copy)]
pub enum Claim {
    Unknown,
    Affine,
    Concave,
    /// It is this one of the proof's numbers.
    OfNumber(usize),
    /// It is at least this one of the proof's numbers.
    AtLeast(usize),
    /// It is an entry of this one of the proof's arrays.
    OfArray(usize),
    Shaped(Shaping, usize),
    Plus(usize, usize),
    /// The second is a constant.
    Scaled(usize, usize),
    KlDiv(usize, usize),
    /// To the power of one of the proof's numbers.
    Power(usize, usize),
    /// As the exponent of one of the proof's numbers.
    ExponentOf(usize, usize),
}

/// A function of one operand, as the rules of composition see it.
#[derive(Debug, Clone, Copy)]
pub enum Shaping {
    Unknown,
    /// The operand is constant.
    Constant,
    Negated,
    PlusOne,
    Exp,
    Ln,
    Root,
    /// u ln u.
    TimesOwnLn,
    /// It is convex, grows with |u| and is not negative.
    Even,
    /// It is convex, grows with u and is not negative.
    Ramp,
}
