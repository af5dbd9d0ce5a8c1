//! Linear functions that only move entries and add them up. The adjoint of each is another of them.

use sgp_lang::atoms::{Call, Kernel, Lines};

use super::lines::Grouping;
use super::{Arguments, Run};
use crate::linalg::{sweep, symmetric};
use crate::model::loops::add_batch;
use crate::parts::Shape;

#[derive(Clone, Copy)]
pub(super) struct Gathering {
    pub kernel: Kernel,
    pub from: Shape,
    pub to: Shape,
    pub corner: [usize; 2],
}

impl Run for Gathering {
    fn run(&mut self, call: Call, [x, _, seed]: Arguments, out: &mut [f64]) {
        if call != Call::Adjoint {
            sweep::fill(out, 0.0);
            return self.add_image(x, out, false);
        }
        let kernel = match self.kernel {
            Kernel::Diagonal => Kernel::DiagonalOf,
            Kernel::DiagonalOf => Kernel::Diagonal,
            Kernel::Window => Kernel::Embed,
            Kernel::Embed => Kernel::Window,
            Kernel::Sum(lines) => Kernel::Repeat(lines),
            Kernel::Repeat(lines) => Kernel::Sum(lines),
            own => own,
        };
        Self { kernel, from: self.to, to: self.from, ..*self }.add_image(seed, out, true);
    }
}

impl Gathering {
    /// The adjoint of a running sum runs `backwards`.
    fn add_image(self, x: &[f64], out: &mut [f64], backwards: bool) {
        let (Self { from, to, corner: [row, column], .. }, add) =
            (self, |(out, entry): (&mut f64, &f64)| *out += entry);
        match self.kernel {
            Kernel::Transpose => symmetric::transpose(out, x, from.rows, true),
            Kernel::Diagonal => out.iter_mut().step_by(to.rows + 1).zip(x).for_each(add),
            Kernel::DiagonalOf => out.iter_mut().zip(x.iter().step_by(from.rows + 1)).for_each(add),
            Kernel::Window => {
                let columns = x.chunks_exact(from.rows).skip(column);
                out.chunks_exact_mut(to.rows)
                    .zip(columns)
                    .for_each(|(out, whole)| add_batch(out, &whole[row..]));
            }
            Kernel::Embed => {
                let columns = out.chunks_exact_mut(to.rows).skip(column);
                columns
                    .zip(x.chunks_exact(from.rows))
                    .for_each(|(whole, part)| add_batch(&mut whole[row..], part));
            }
            Kernel::Sum(lines) => {
                Grouping::new(lines, from).reduce(out, ([x], []), |sum, [entry], []| sum + entry)
            }
            Kernel::Repeat(lines) => Grouping::new(lines, to).add(out, ([], [x]), |[], [entry]| entry),
            Kernel::CumulativeSum(lines) => add_running_sums(x, out, from, lines, backwards),
            Kernel::LogDet | Kernel::LogSumExp(_) | Kernel::Inverse | Kernel::Max(_) => out.fill(f64::NAN),
        }
    }
}

fn add_running_sums(
    x: &[f64],
    out: &mut [f64],
    Shape { rows, columns, .. }: Shape,
    lines: Lines,
    backwards: bool,
) {
    let ((count, between), (length, step)) =
        if lines == Lines::Rows { ((rows, 1), (columns, rows)) } else { ((columns, rows), (rows, 1)) };
    for line in 0..count {
        let mut sum = 0.0;
        for k in (0..length).map(|k| line * between + step * if backwards { length - 1 - k } else { k }) {
            sum += x[k];
            out[k] += sum;
        }
    }
}
