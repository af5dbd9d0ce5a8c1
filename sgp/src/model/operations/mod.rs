//! The kernels of the language's functions of whole arrays, behind one interface for both back ends.

mod linear;
mod lines;
mod smooth;
mod users;

use sgp_lang::atoms::{Call, Kernel, Lines};

use self::linear::Gathering;
use self::lines::Grouping;
use self::smooth::{Factored, LogSumExp, Max};
use self::users::{Convolved, Mapped, Penalised, Reduced};
use super::callback::Callback;
use super::{Objective, Operator};
use crate::linalg::product::convolution::Convolution;
use crate::linalg::product::mirrored::Mirrored;
use crate::parts::Shape;
use crate::parts::groups::Groups;
use crate::penalties::ConvexAtom;
use crate::{Array, Error};

/// An input, a value and a seed, as [`Call`] describes them.
type Arguments<'a> = [&'a [f64]; 3];

trait Run: Send + Sync {
    fn run(&mut self, call: Call, arguments: Arguments, out: &mut [f64]);
}

/// What `Clone` would keep from being a trait object.
trait Copied: Run {
    fn copied(&self) -> Operation;
}

impl<T: Run + Clone + 'static> Copied for T {
    fn copied(&self) -> Operation {
        Operation(Box::new(self.clone()))
    }
}

/// A function with its scratch space, which is allocated on first use. Each evaluator runs a clone of its own.
pub struct Operation(Box<dyn Copied>);

impl Operation {
    /// One of the language's own, from one shape to another.
    pub fn kernel(kernel: Kernel, [from, to]: [Shape; 2], corner: [isize; 2]) -> Self {
        Self(match kernel {
            Kernel::LogDet | Kernel::Inverse => Box::new(Factored::new(kernel == Kernel::Inverse, from)),
            Kernel::LogSumExp(lines) => Box::new(LogSumExp::new(Grouping::new(lines, from))),
            Kernel::Max(lines) => Box::new(Max(Grouping::new(lines, from))),
            _ => Box::new(Gathering { kernel, from, to, corner: corner.map(isize::unsigned_abs) }),
        })
    }

    /// `convolve(kernel, x, mirrored)`, for a signal of this shape.
    pub fn convolution(
        kernel: &Array,
        mirrored: f64,
        signal @ Shape { rows, columns, .. }: Shape,
    ) -> Result<Self, Error> {
        let (height, width) = kernel.shape();
        if height > rows || width > columns {
            let sizes = format!("is {height}×{width}, which is larger than the {signal} signal");
            return Err(Error::Shape(format!("the kernel of `convolve` {sizes}")));
        }
        Ok(Self(Box::new(match mirrored == 0.0 {
            true => Convolved::Periodic(Convolution::new(kernel.dense(), rows, columns)),
            false => Convolved::Mirrored(Mirrored::new(kernel.dense(), rows, columns)),
        })))
    }

    /// A user's operator, from one shape to another.
    pub fn operator(operator: impl Operator, [from, to]: [Shape; 2]) -> Self {
        Self(Box::new(Mapped { operator, from, to, scratch: Vec::new() }))
    }

    /// A user's objective, on points of this shape.
    pub fn objective(objective: impl Objective, from: Shape) -> Self {
        Self(Box::new(Reduced(Callback::new(objective, from.rows))))
    }

    /// The value of a penalty on each line of an array of this shape.
    pub fn penalty(atom: ConvexAtom, lines: Lines, shape: Shape) -> Self {
        Self(Box::new(Penalised(atom, Groups { shape, lines: Some(lines) })))
    }

    /// Does what the call says with an input, a value and a seed.
    pub fn run(&mut self, call: Call, arguments: Arguments, out: &mut [f64]) {
        self.0.run(call, arguments, out);
    }
}

impl Clone for Operation {
    fn clone(&self) -> Self {
        self.0.copied()
    }
}
