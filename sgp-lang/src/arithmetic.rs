//! Defaults and the ends of ranges, which are arithmetic on numbers, earlier parameters and sizes.

use syn::{BinOp, Error, Expr, Lit, Result, UnOp};

use crate::names::plain;
use crate::tree::Operator;

/// A value that was written for a parameter, or as a limit.
#[derive(Debug, Clone)]
pub enum Written {
    Number(Arithmetic),
    Word(String),
    Flag(bool),
    /// Anything else, which only the macro can evaluate.
    Rust,
}

#[derive(Debug, Clone)]
pub struct Range {
    pub start: Option<Written>,
    pub end: Option<Written>,
    pub is_inclusive: bool,
}

/// Whole division and `%` round towards zero, as Rust's do.
#[derive(Debug, Clone)]
pub enum Arithmetic {
    Whole(i128),
    Real(f64),
    Name(String),
    Negative(Box<Arithmetic>),
    Binary(Operator, Box<Arithmetic>, Box<Arithmetic>),
}

impl Arithmetic {
    /// The expression as arithmetic, unless it is Rust. `is_whole` knows the names of numbers, and no others.
    pub(crate) fn read(
        expr: &Expr,
        must_be_whole: bool,
        is_whole: &dyn Fn(&str) -> Option<bool>,
    ) -> Option<Result<Self>> {
        let inner = |expr: &Expr| Self::read(expr, must_be_whole, is_whole);
        let (leaf, is_leaf_whole) = match expr {
            Expr::Paren(inside) => return inner(&inside.expr),
            Expr::Group(inside) => return inner(&inside.expr),
            Expr::Unary(unary) if matches!(unary.op, UnOp::Neg(_)) => {
                return Some(inner(&unary.expr)?.map(|operand| Self::Negative(operand.into())));
            }
            Expr::Binary(binary) => {
                let operator = match binary.op {
                    BinOp::Add(_) => Operator::Add,
                    BinOp::Sub(_) => Operator::Subtract,
                    BinOp::Mul(_) => Operator::Multiply,
                    BinOp::Div(_) => Operator::Divide,
                    BinOp::Rem(_) => Operator::Remainder,
                    _ => return None,
                };
                let (left, right) = (inner(&binary.left)?, inner(&binary.right)?);
                return Some(left.and_then(|left| Ok(Self::Binary(operator, left.into(), right?.into()))));
            }
            Expr::Lit(literal) => match &literal.lit {
                Lit::Int(whole) => match whole.base10_parse() {
                    Ok(whole) => (Self::Whole(whole), true),
                    Err(_) => (Self::Real(whole.base10_parse().ok()?), false),
                },
                Lit::Float(real) => (Self::Real(real.base10_parse().ok()?), false),
                _ => return None,
            },
            Expr::Path(path) => match plain(path.path.get_ident()?) {
                name if let Some(is_whole) = is_whole(&name) => (Self::Name(name), is_whole),
                name if name == "inf" => (Self::Real(f64::INFINITY), false),
                _ => return None,
            },
            _ => return None,
        };
        if must_be_whole && !is_leaf_whole {
            let message = "this is not a whole number; write one, or make the parameter an `f64`";
            return Some(Err(Error::new_spanned(expr, message)));
        }
        Some(Ok(leaf))
    }

    pub fn real(&self, value_of: &dyn Fn(&str) -> f64) -> f64 {
        match self {
            Self::Whole(whole) => *whole as f64,
            Self::Real(real) => *real,
            Self::Name(name) => value_of(name),
            Self::Negative(operand) => -operand.real(value_of),
            Self::Binary(operator, left, right) => {
                let (left, right) = (left.real(value_of), right.real(value_of));
                match operator {
                    Operator::Add => left + right,
                    Operator::Subtract => left - right,
                    Operator::Multiply => left * right,
                    Operator::Divide => left / right,
                    Operator::Remainder => left % right,
                }
            }
        }
    }

    /// None after an overflow or a division by zero.
    pub fn whole(&self, value_of: &dyn Fn(&str) -> i128) -> Option<i128> {
        match self {
            Self::Whole(whole) => Some(*whole),
            Self::Real(_) => None,
            Self::Name(name) => Some(value_of(name)),
            Self::Negative(operand) => operand.whole(value_of)?.checked_neg(),
            Self::Binary(operator, left, right) => {
                let (left, right) = (left.whole(value_of)?, right.whole(value_of)?);
                match operator {
                    Operator::Add => left.checked_add(right),
                    Operator::Subtract => left.checked_sub(right),
                    Operator::Multiply => left.checked_mul(right),
                    Operator::Divide => left.checked_div(right),
                    Operator::Remainder => left.checked_rem(right),
                }
            }
        }
    }
}
