//! A problem as it was written.

use proc_macro2::{Span, TokenStream};
use syn::{Error, ExprRange, Ident};

use crate::atoms::Lines;
use crate::parameter::Parameter;

/// Where a problem is written.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Dialect {
    Macro,
    /// It holds no Rust, and has limits on its depth.
    Text,
}

pub struct Problem {
    pub dialect: Dialect,
    pub doc: String,
    pub name: Ident,
    pub parameters: Vec<Parameter>,
    pub statements: Vec<Statement>,
    /// The statements inside `report`.
    pub report: Vec<Statement>,
    /// The first statement that could not be read. The others are still there.
    pub mistake: Option<Error>,
}

impl Problem {
    pub fn data(&self) -> impl Iterator<Item = &Declaration> {
        self.statements
            .iter()
            .filter_map(|statement| if let Statement::Data(data) = statement { Some(data) } else { None })
    }

    pub fn findings(&self) -> impl Iterator<Item = &Finding> {
        self.report.iter().filter_map(|statement| {
            if let Statement::Finding(finding) = statement { Some(finding) } else { None }
        })
    }

    pub fn constraints(&self) -> impl Iterator<Item = &Constraint> {
        self.statements
            .iter()
            .flat_map(|statement| if let Statement::Constraints(list) = statement { &list[..] } else { &[] })
    }

    pub fn variables(&self) -> impl Iterator<Item = &Declaration> {
        self.statements
            .iter()
            .filter_map(|statement| if let Statement::Var(var) = statement { Some(var) } else { None })
    }
}

pub enum Statement {
    /// A Rust block that may give a warning.
    Warning(Expr),
    Data(Declaration),
    Var(Declaration),
    Let {
        name: Ident,
        kind: Option<LetKind>,
        value: Expr,
    },
    /// `let name: Penalty = ..;`, whose value is written as a set is.
    Penalty(Ident, SetPart),
    Objective {
        keyword: Ident,
        is_maximised: bool,
        value: Expr,
    },
    Constraints(Vec<Constraint>),
    Finding(Finding),
}

/// A `figure` or an `output`.
pub struct Finding {
    pub doc: String,
    pub name: Ident,
    pub is_output: bool,
    pub value: Expr,
}

/// Data with its default or generator, or a variable with its start.
pub struct Declaration {
    pub doc: String,
    pub name: Ident,
    pub shape: Declared,
    /// Whether the shape is inside `Option<..>`.
    pub is_optional: bool,
    pub attributes: DataAttributes,
    /// With its source.
    pub value: Option<(Expr, String)>,
}

/// What the attributes of some data say.
#[derive(Clone, Default)]
pub struct DataAttributes {
    pub range: Option<ExprRange>,
    /// The data whose zeros excuse gaps in this.
    pub weights: Option<Ident>,
    /// Whether it is no part of an instance unless it is given.
    pub omits_default: bool,
    /// Whether Rust blocks see it as it is stored.
    pub stays_sparse: bool,
    /// Whether it is a table that lists its entries.
    pub is_list: bool,
}

/// A shape, with its source.
pub struct Declared {
    pub kind: ShapeKind,
    pub sizes: Vec<Expr>,
    pub source: String,
}

#[derive(Clone, Copy, PartialEq)]
pub enum ShapeKind {
    Scalar,
    Vector,
    Matrix,
    Symmetric,
    /// Data of any size, for Rust blocks alone.
    Table,
}

pub enum LetKind {
    Shaped(Declared),
    Size,
    Atom,
    Objective,
    Operator(Declared, Declared),
}

pub struct Constraint {
    pub name: Option<Ident>,
    pub source: String,
    pub kind: ConstraintKind,
    /// Rust that says whether it applies.
    pub condition: Option<TokenStream>,
}

pub enum ConstraintKind {
    In {
        value: Expr,
        set: Vec<SetPart>,
    },
    /// Two sides, or three in a chain.
    Compare {
        first: Expr,
        rest: Vec<(Relation, Span, Expr)>,
    },
}

/// What stands between two `&`s after `in`.
pub struct SetPart {
    pub tokens: TokenStream,
    /// What it means unless its name is declared, if it has the form of a registered set.
    pub named: Option<NamedSet>,
}

pub enum NamedSet {
    /// With its keys, and the tokens of their values.
    Registered(Ident, Vec<(Ident, TokenStream)>),
    Each(Ident, Lines, Vec<SetPart>),
}

#[derive(Clone, Copy, PartialEq)]
pub enum Relation {
    AtMost,
    AtLeast,
    Equal,
}

/// An expression, with the token that a message about it points at.
pub struct Expr {
    pub span: Span,
    pub kind: ExprKind,
}

pub enum ExprKind {
    Whole(i64),
    Real(f64),
    Name(Ident),
    /// A block, or a path such as `f64::EPSILON`.
    Rust(TokenStream),
    Negative(Box<Expr>),
    /// Operations of equal precedence, from left to right.
    Chain(Box<Expr>, Vec<(Operator, Span, Expr)>),
    Power(Box<Expr>, Box<Expr>),
    /// An array, and the transposes and indices that follow it.
    Suffixed(Box<Expr>, Vec<(Span, Suffix)>),
    Call {
        function: Ident,
        arguments: Vec<Expr>,
        axis: Option<(Lines, Span)>,
    },
    /// `[a, b, c]`.
    List(Vec<Expr>),
    Sum {
        counter: Ident,
        start: Box<Expr>,
        end: Box<Expr>,
        is_inclusive: bool,
        body: Box<Expr>,
    },
}

pub enum Suffix {
    Transpose,
    /// With the source of the array and these subscripts.
    Index(Vec<Subscript>, String),
}

pub enum Subscript {
    At(Expr),
    Range { start: Option<Expr>, end: Option<Expr>, is_inclusive: bool },
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
}

impl Operator {
    pub fn symbol(self) -> char {
        ['+', '-', '*', '/', '%'][self as usize]
    }
}
