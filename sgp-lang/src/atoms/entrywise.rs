//! Functions of numbers: their names, kernels, derivatives and curvature.

use crate::graph::{FormulaId, Graph};
use crate::plan::Shaping;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Unary {
    Negative,
    Exp,
    Ln,
    Log1p,
    Sqrt,
    Sin,
    Cos,
    Tan,
    Tanh,
    Atan,
    Erf,
    /// −t ln t.
    Entropy,
    Abs,
    /// max(t, 0).
    Pos,
    /// The root that makes `norm2` of a sum of squares.
    Length,
    /// −1, 0 or 1. Its slope counts as 0.
    Sign,
    /// exp(−|t|), which softplus and its derivatives share. They account for its slope.
    Decay,
    Power(i32),
    /// The user's `Atom` with this number.
    Atom(usize),
    AtomSlope(usize),
    AtomBend(usize),
    /// The weight of a square on its residual's second derivatives: 0 where Gauss-Newton leaves them out.
    ResidualWeight,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Binary {
    Add,
    Subtract,
    Multiply,
    /// A product in the chain rule, where a zero wins even over infinity.
    Chain,
    Divide,
    /// A quotient in the chain rule, where a zero above wins even over a zero below.
    ChainDivide,
    Power,
    PowerSlope,
    /// Only of constants, since it is not smooth.
    Max,
    Softplus,
    Sigmoid,
    SigmoidSlope,
    Huber,
    HuberSlope,
    HuberBend,
    KlDiv,
    KlDivSlope,
    /// r · dr, for a residual r whose square is a term of the objective.
    ResidualSlope,
}

/// Hands a macro each function that is a plain kernel, with that kernel's name in the library's `model::scalar`.
#[macro_export]
macro_rules! with_kernels {
    ($then:ident) => {
        $then! {
            [Negative negative, Exp exp, Ln ln, Log1p log1p, Sqrt sqrt, Sin sin, Cos cos, Tan tan, Tanh tanh,
                Atan atan, Erf erf, Entropy entropy, Abs abs, Pos pos, Length sqrt, Sign sign, Decay decay]
            [Add add, Subtract subtract, Multiply multiply, Chain chain, Divide divide, ChainDivide chain_divide,
                Power power, PowerSlope power_slope, Max max, Softplus softplus, Sigmoid sigmoid,
                SigmoidSlope sigmoid_slope, Huber huber, HuberSlope huber_slope, HuberBend huber_bend,
                KlDiv kl_div, KlDivSlope kl_div_slope, ResidualSlope chain]
        }
    };
}

/// The functions that a formula calls by name, with one argument.
pub(crate) const NAMED: [(&str, Unary); 12] = [
    ("exp", Unary::Exp),
    ("ln", Unary::Ln),
    ("log1p", Unary::Log1p),
    ("sqrt", Unary::Sqrt),
    ("sin", Unary::Sin),
    ("cos", Unary::Cos),
    ("tan", Unary::Tan),
    ("tanh", Unary::Tanh),
    ("atan", Unary::Atan),
    ("erf", Unary::Erf),
    ("abs", Unary::Abs),
    ("pos", Unary::Pos),
];

/// One of the two operands of a function.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Side {
    First,
    Second,
}

impl Unary {
    /// `seed` times the derivative of `value` = f(x), unless that is 0. It serves the reverse and the forward mode.
    pub(crate) fn slope(
        self,
        graph: &mut Graph,
        x: FormulaId,
        value: FormulaId,
        seed: FormulaId,
    ) -> Option<FormulaId> {
        let one = graph.number(1.0);
        let (function, seed, other) = match self {
            Self::Negative => return Some(graph.unary(Self::Negative, seed)),
            // In 1 / (1 + eˣ) the seed vanishes faster than the exponential overflows.
            Self::Exp => (Binary::Chain, seed, value),
            Self::Ln => (Binary::Divide, seed, x),
            Self::Log1p => (Binary::Divide, seed, graph.binary(Binary::Add, one, x)),
            Self::Sqrt | Self::Length => (Binary::Divide, graph.scaled(0.5, seed), value),
            Self::Sin => (Binary::Multiply, seed, graph.unary(Self::Cos, x)),
            Self::Cos => (Binary::Multiply, graph.unary(Self::Negative, seed), graph.unary(Self::Sin, x)),
            Self::Tan => (Binary::Multiply, seed, one_and_square(graph, Binary::Add, value)),
            Self::Tanh => (Binary::Multiply, seed, one_and_square(graph, Binary::Subtract, value)),
            Self::Atan => (Binary::Divide, seed, one_and_square(graph, Binary::Add, x)),
            Self::Erf => {
                let square = graph.unary(Self::Power(2), x);
                let exponent = graph.unary(Self::Negative, square);
                let seed = graph.scaled(std::f64::consts::FRAC_2_SQRT_PI, seed);
                (Binary::Multiply, seed, graph.unary(Self::Exp, exponent))
            }
            Self::Entropy => {
                let logarithm = graph.unary(Self::Ln, x);
                (Binary::Chain, graph.unary(Self::Negative, seed), graph.binary(Binary::Add, logarithm, one))
            }
            // The checker lets these stand only under a power above 1, whose second derivative may have a pole at 0.
            Self::Abs => (Binary::Chain, seed, graph.unary(Self::Sign, x)),
            Self::Pos => (Binary::Chain, seed, graph.unary(Self::Sign, value)),
            Self::Power(n) => {
                (Binary::Multiply, graph.scaled(n.into(), seed), graph.unary(Self::Power(n - 1), x))
            }
            Self::Atom(atom) => (Binary::Multiply, seed, graph.unary(Self::AtomSlope(atom), x)),
            Self::AtomSlope(atom) => (Binary::Multiply, seed, graph.unary(Self::AtomBend(atom), x)),
            Self::Sign | Self::Decay | Self::AtomBend(_) | Self::ResidualWeight => return None,
        };
        Some(graph.binary(function, seed, other))
    }

    /// The rules that give the convexity of f(u) from that of u, in order.
    pub(crate) fn curvature(self) -> &'static [Shaping] {
        match self {
            Self::Negative => &[Shaping::Negated],
            Self::Exp => &[Shaping::Exp],
            Self::Ln => &[Shaping::Ln],
            Self::Log1p => &[Shaping::PlusOne, Shaping::Ln],
            Self::Sqrt | Self::Length => &[Shaping::Root],
            Self::Entropy => &[Shaping::TimesOwnLn, Shaping::Negated],
            Self::Abs => &[Shaping::Even],
            Self::Pos => &[Shaping::Ramp],
            _ => &[Shaping::Unknown],
        }
    }
}

/// 1 + x² or 1 − x².
fn one_and_square(graph: &mut Graph, function: Binary, x: FormulaId) -> FormulaId {
    let (one, square) = (graph.number(1.0), graph.unary(Unary::Power(2), x));
    graph.binary(function, one, square)
}

impl Binary {
    /// `seed` times the derivative of `value` = f(a, b) in one operand, unless that one is not differentiated.
    pub(crate) fn slope(
        self,
        graph: &mut Graph,
        (a, b): (FormulaId, FormulaId),
        side: Side,
        value: FormulaId,
        seed: FormulaId,
    ) -> Option<FormulaId> {
        let (own, other) = if side == Side::First { (a, b) } else { (b, a) };
        if !graph.facts(own).has_variables() {
            return None;
        }
        let slope = match (self, side) {
            (Self::Add, _) | (Self::Subtract, Side::First) => return Some(seed),
            (Self::Subtract, Side::Second) => return Some(graph.unary(Unary::Negative, seed)),
            (Self::Divide, Side::First) => return Some(graph.binary(Self::Divide, seed, b)),
            (Self::Divide, Side::Second) => {
                let share = graph.binary(Self::Divide, seed, b);
                let share = graph.binary(Self::Multiply, share, value);
                return Some(graph.unary(Unary::Negative, share));
            }
            (Self::Multiply | Self::Chain, _) => {
                // A constant zero switches its term off, though the slope of what follows may be infinite there.
                let is_switch = graph.facts(other).is_constant()
                    && graph.literal(other).is_none()
                    && graph.has_pole(seed);
                return Some(graph.binary(if is_switch { Self::Chain } else { Self::Multiply }, seed, other));
            }
            (Self::ResidualSlope, Side::First) => b,
            (Self::ResidualSlope, Side::Second) => {
                let weight = graph.unary(Unary::ResidualWeight, seed);
                return Some(graph.binary(Self::Multiply, weight, a));
            }
            (Self::Power, Side::First) => graph.binary(Self::PowerSlope, a, b),
            (Self::Power, Side::Second) => {
                let logarithm = graph.unary(Unary::Ln, a);
                graph.binary(Self::Chain, value, logarithm)
            }
            (Self::PowerSlope, _) => power_bend(graph, (a, b), side, value),
            // The second operand is a constant δ, or the decay, for which the slope in the first accounts.
            (
                Self::Softplus | Self::Sigmoid | Self::SigmoidSlope | Self::Huber | Self::HuberSlope,
                Side::Second,
            ) => {
                return None;
            }
            (Self::Softplus, Side::First) => graph.binary(Self::Sigmoid, a, b),
            (Self::Sigmoid, Side::First) => graph.binary(Self::SigmoidSlope, a, b),
            (Self::SigmoidSlope, Side::First) => {
                // 1 − 2σ would cancel near 0.
                let half = graph.scaled(-0.5, a);
                let factor = graph.unary(Unary::Tanh, half);
                graph.binary(Self::Multiply, value, factor)
            }
            (Self::Huber, Side::First) => graph.binary(Self::HuberSlope, a, b),
            (Self::HuberSlope, Side::First) => graph.binary(Self::HuberBend, a, b),
            (Self::KlDiv, Side::First) => {
                let ratio = graph.binary(Self::Divide, a, b);
                graph.unary(Unary::Ln, ratio)
            }
            (Self::KlDiv, Side::Second) => graph.binary(Self::KlDivSlope, a, b),
            (Self::KlDivSlope, Side::First) => {
                let minus_one = graph.number(-1.0);
                graph.binary(Self::Divide, minus_one, b)
            }
            (Self::KlDivSlope, Side::Second) => {
                let square = graph.unary(Unary::Power(2), b);
                graph.binary(Self::Divide, a, square)
            }
            (Self::HuberBend | Self::ChainDivide | Self::Max, _) => return None,
        };
        Some(graph.binary(Self::Multiply, seed, slope))
    }
}

/// The derivative of `value` = b·aᵇ⁻¹ in one operand.
fn power_bend(graph: &mut Graph, (a, b): (FormulaId, FormulaId), side: Side, value: FormulaId) -> FormulaId {
    let one = graph.number(1.0);
    let lower = graph.binary(Binary::Subtract, b, one);
    if side == Side::First {
        let slope = graph.binary(Binary::PowerSlope, a, lower);
        return graph.binary(Binary::Multiply, b, slope);
    }
    let (power, logarithm) = (graph.binary(Binary::Power, a, lower), graph.unary(Unary::Ln, a));
    let rest = graph.binary(Binary::Chain, value, logarithm);
    graph.binary(Binary::Add, power, rest)
}
