//! Runs register code.

use sgp_lang::atoms::{Binary, Unary};

use super::code::{Access, Batched, Code, Header, Instruction, Slot, Step};
use crate::linalg::sweep::{BATCH, LEAF, sum_in_parts, vectorised};
use crate::model::loops::{add_batch, span, total};
use crate::model::scalar;
use crate::parts::hessian::Hessian;

/// A batch is worked on in whole groups of this many, so that no loop has a remainder.
const GROUP: usize = 16;

/// All that a pass reads and writes.
pub(super) struct Memory<'a> {
    pub point: &'a [f64],
    pub direction: &'a [f64],
    pub images: &'a [Vec<f64>],
    pub gradient: &'a mut [f64],
    pub buffers: &'a mut [Vec<f64>],
    pub kind: Hessian,
}

impl<'a> Memory<'a> {
    pub fn new(buffers: &'a mut [Vec<f64>]) -> Self {
        Self { point: &[], direction: &[], images: &[], gradient: &mut [], buffers, kind: Hessian::Exact }
    }

    #[inline(always)]
    pub fn read<'b>(&'b self, slot: &'b Slot) -> &'b [f64] {
        match slot {
            Slot::Point(range) => &self.point[range.clone()],
            Slot::Direction(range) => &self.direction[range.clone()],
            Slot::Gradient(range) => &self.gradient[range.clone()],
            Slot::Image(image) => &self.images[*image],
            Slot::Buffer(buffer) => &self.buffers[*buffer],
            Slot::Constant(array) => array.entries(),
        }
    }

    #[inline(always)]
    pub fn write(&mut self, slot: &Slot) -> &mut [f64] {
        match slot {
            Slot::Gradient(range) => &mut self.gradient[range.clone()],
            Slot::Buffer(buffer) => &mut self.buffers[*buffer],
            _ => &mut [],
        }
    }

    /// Lets `work` write one slot while it reads the others.
    pub fn with_output(&mut self, slot: &Slot, work: impl FnOnce(&Self, &mut [f64])) {
        match *slot {
            Slot::Gradient(ref range) => {
                let gradient = std::mem::take(&mut self.gradient);
                work(self, &mut gradient[range.clone()]);
                self.gradient = gradient;
            }
            Slot::Buffer(buffer) => {
                let mut out = std::mem::take(&mut self.buffers[buffer]);
                work(self, &mut out);
                self.buffers[buffer] = out;
            }
            _ => {}
        }
    }
}

/// The memory of a loop, which threads can share if it only reads.
enum Borrowed<'a, 'b> {
    Shared(&'a Memory<'b>),
    Exclusive(&'a mut Memory<'b>),
}

#[derive(Clone, Copy)]
#[repr(align(64))]
struct Batch([[f64; GROUP]; BATCH / GROUP]);

impl Batch {
    fn filled(value: f64) -> Self {
        Self([[value; GROUP]; BATCH / GROUP])
    }
}

/// The registers. They grow to fit, and are then reused.
#[derive(Default)]
pub(super) struct Machine {
    numbers: Vec<f64>,
    counters: Vec<isize>,
    batches: Vec<Batch>,
}

fn grow<T: Clone>(registers: &mut Vec<T>, count: usize, value: T) {
    if registers.len() < count {
        registers.resize(count, value);
    }
}

/// Applies a function by its kernel. `$each` takes that kernel, and is expanded once for each function.
macro_rules! dispatchers {
    ([$($unary:ident $one:ident),*] [$($binary:ident $two:ident),*]) => {
        #[inline(always)]
        fn unary<const N: usize>(function: Unary, kind: Hessian, out: &mut [[f64; N]], x: &[[f64; N]]) {
            match function {
                $(Unary::$unary => each(out, x, x, #[inline(always)] |x, _| scalar::$one(x)),)*
                Unary::Power(2) => each(out, x, x, |x, _| x * x),
                Unary::Power(n) => power(out, x, n),
                Unary::ResidualWeight => each(out, x, x, |x, _| scalar::residual_weight(x, kind)),
                // A text has no Rust, and so no atoms of its own.
                Unary::Atom(_) | Unary::AtomSlope(_) | Unary::AtomBend(_) => out.fill([f64::NAN; N]),
            }
        }

        #[inline(always)]
        fn binary<const N: usize>(function: Binary, out: &mut [[f64; N]], a: &[[f64; N]], b: &[[f64; N]]) {
            match function {
                $(Binary::$binary => each(out, a, b, #[inline(always)] |a, b| scalar::$two(a, b)),)*
            }
        }
    };
}

sgp_lang::with_kernels!(dispatchers);

#[inline(always)]
fn each<const N: usize>(
    out: &mut [[f64; N]],
    a: &[[f64; N]],
    b: &[[f64; N]],
    kernel: impl Fn(f64, f64) -> f64,
) {
    for ((out, a), b) in out.iter_mut().zip(a).zip(b) {
        // Copies cannot overlap with the output, which the optimiser would otherwise have to check.
        let (a, b) = (*a, *b);
        for k in 0..N {
            out[k] = kernel(a[k], b[k]);
        }
    }
}

/// By repeated squaring, as `powi` does it, but for a group at a time.
#[inline(always)]
fn power<const N: usize>(out: &mut [[f64; N]], x: &[[f64; N]], n: i32) {
    for (out, x) in out.iter_mut().zip(x) {
        let (mut square, mut product, mut digits) = (*x, [1.0; N], n.unsigned_abs());
        while digits > 0 {
            for k in 0..N {
                product[k] *= if digits & 1 == 1 { square[k] } else { 1.0 };
                square[k] *= square[k];
            }
            digits >>= 1;
        }
        *out = if n < 0 { product.map(f64::recip) } else { product };
    }
}

impl Machine {
    /// Returns the result, if the code has one.
    pub fn run(&mut self, code: &Code, memory: &mut Memory) -> f64 {
        grow(&mut self.numbers, code.registers, 0.0);
        grow(&mut self.counters, code.counters, 0);
        self.steps(&code.steps, memory);
        code.result.map_or(0.0, |result| self.numbers[result])
    }

    fn steps(&mut self, steps: &[Step], memory: &mut Memory) {
        for step in steps {
            match step {
                Step::Number(register, number) => self.numbers[*register] = *number,
                Step::Do(instruction) => self.execute(instruction, memory),
                Step::Loop(Header { counter, limits: [start, end], total }, body) => {
                    let mut sum = 0.0;
                    for value in start.at(&self.counters)..end.at(&self.counters) {
                        self.counters[*counter] = value;
                        self.steps(body, memory);
                        sum += total.map_or(0.0, |(_, term)| self.numbers[term]);
                    }
                    total.iter().for_each(|(register, _)| self.numbers[*register] = sum);
                }
                Step::Batched(header, batched) => {
                    let sum = self.batched(header, batched, memory);
                    header.total.iter().for_each(|(register, _)| self.numbers[*register] = sum);
                }
            }
        }
    }

    fn execute(&mut self, instruction: &Instruction, memory: &mut Memory) {
        let (Self { numbers, counters, .. }, mut out) = (self, [[0.0]]);
        let place = |access: &Access| access.position.at(counters) as usize;
        match *instruction {
            Instruction::Whole(register, ref index) => numbers[register] = index.at(counters) as f64,
            Instruction::Load(register, ref access) => {
                numbers[register] = memory.read(&access.slot)[place(access)]
            }
            Instruction::Unary(register, function, x) => {
                unary(function, memory.kind, &mut out, &[[numbers[x]]]);
                numbers[register] = out[0][0];
            }
            Instruction::Binary(register, function, a, b) => {
                binary(function, &mut out, &[[numbers[a]]], &[[numbers[b]]]);
                numbers[register] = out[0][0];
            }
            Instruction::Add(ref access, amount) => {
                memory.write(&access.slot)[place(access)] += numbers[amount]
            }
            Instruction::Store(ref access, value) => {
                memory.write(&access.slot)[place(access)] = numbers[value]
            }
        }
    }

    fn batched(&mut self, header: &Header, batched: &Batched, memory: &mut Memory) -> f64 {
        let Self { numbers, counters, batches } = self;
        let [start, end] = header.limits.each_ref().map(|limit| limit.at(counters));
        let (length, terms) = (span(start, end), Terms { header, batched, numbers, start });
        if length <= LEAF || !batched.only_reads {
            return terms.run((0, length), (counters, batches), Borrowed::Exclusive(memory));
        }
        let part = |first, end| {
            terms.run((first, end), (&mut counters.clone(), &mut Vec::new()), Borrowed::Shared(memory))
        };
        sum_in_parts(0, length, &part)
    }
}

/// An innermost loop, with the registers around it and the first value of its counter.
#[derive(Clone, Copy)]
struct Terms<'a> {
    header: &'a Header,
    batched: &'a Batched,
    numbers: &'a [f64],
    start: isize,
}

impl Terms<'_> {
    /// Runs some of the terms, and returns their sum if one is wanted.
    fn run(
        self,
        (first, end): (usize, usize),
        (counters, batches): (&mut [isize], &mut Vec<Batch>),
        mut memory: Borrowed,
    ) -> f64 {
        let Self { header: Header { counter, total: wanted, .. }, batched, numbers, start } = self;
        grow(batches, batched.registers, Batch::filled(0.0));
        let copies = batched.copies.iter().map(|&(register, outer)| (register, numbers[outer]));
        copies
            .chain(batched.numbers.iter().copied())
            .for_each(|(register, number)| batches[register] = Batch::filled(number));
        vectorised(
            #[inline(always)]
            || {
                let mut lanes = [0.0; BATCH];
                for first in (first..end).step_by(BATCH) {
                    let count = BATCH.min(end - first);
                    counters[*counter] = start + first as isize;
                    for instruction in &batched.body {
                        execute(instruction, (counters, *counter, count), batches, &mut memory);
                    }
                    if let Some((_, term)) = wanted {
                        add_to(&mut lanes[..count], &batches[*term]);
                    }
                }
                total(&lanes, end - first)
            },
        )
    }
}

#[inline(always)]
fn add_to(out: &mut [f64], batch: &Batch) {
    match <&mut [f64; BATCH]>::try_from(&mut *out) {
        Ok(whole) => add_batch(whole, batch.0.as_flattened()),
        Err(_) => add_batch(out, batch.0.as_flattened()),
    }
}

#[inline(always)]
fn copy(out: &mut [f64], from: &[f64]) {
    match (<&mut [f64; BATCH]>::try_from(&mut *out), <&[f64; BATCH]>::try_from(from)) {
        (Ok(out), Ok(from)) => *out = *from,
        _ => out.copy_from_slice(from),
    }
}

/// One instruction for `count` terms, from the current value of the `counter` on.
#[inline(always)]
fn execute(
    instruction: &Instruction,
    (counters, counter, count): (&[isize], usize, usize),
    batches: &mut [Batch],
    borrowed: &mut Borrowed,
) {
    let (groups, positions) =
        (count.div_ceil(GROUP), |access: &Access| access.position.batch(counters, counter));
    let memory: &Memory = match borrowed {
        Borrowed::Shared(memory) => memory,
        Borrowed::Exclusive(memory) => memory,
    };
    match *instruction {
        Instruction::Unary(register, function, x) => {
            let (earlier, out) = batches.split_at_mut(register);
            unary(function, memory.kind, &mut out[0].0[..groups], &earlier[x].0);
        }
        Instruction::Binary(register, function, a, b) => {
            let (earlier, out) = batches.split_at_mut(register);
            binary(function, &mut out[0].0[..groups], &earlier[a].0, &earlier[b].0);
        }
        Instruction::Whole(register, ref index) => {
            let out = batches[register].0.as_flattened_mut();
            out.iter_mut().zip(index.batch(counters, counter)).for_each(|(out, index)| *out = index as f64);
        }
        Instruction::Load(register, ref access) => {
            let (out, first) =
                (&mut batches[register].0.as_flattened_mut()[..count], access.position.at(counters));
            match (&access.slot, access.stride) {
                (Slot::Constant(array), Some(1)) => copy(out, array.batch(first as usize, count)),
                (slot, Some(1)) => copy(out, &memory.read(slot)[first as usize..][..count]),
                (slot, Some(stride)) => {
                    let entries = memory.read(slot);
                    (0..).zip(out).for_each(|(k, out)| {
                        *out = entries[first.wrapping_add(stride.wrapping_mul(k)) as usize]
                    });
                }
                (slot, None) => {
                    let entries = memory.read(slot);
                    out.iter_mut().zip(positions(access)).for_each(|(out, k)| *out = entries[k as usize]);
                }
            }
        }
        Instruction::Add(ref access, register) | Instruction::Store(ref access, register) => {
            let Borrowed::Exclusive(memory) = borrowed else { return };
            let (out, first) = (memory.write(&access.slot), access.position.at(counters) as usize);
            let values = &batches[register].0.as_flattened()[..count];
            match (instruction, access.stride) {
                (Instruction::Store(..), _) => copy(&mut out[first..][..count], values),
                (_, Some(1)) => add_to(&mut out[first..][..count], &batches[register]),
                (_, Some(0)) => out[first] = values.iter().fold(out[first], |sum, value| sum + value),
                _ => values.iter().zip(positions(access)).for_each(|(value, k)| out[k as usize] += value),
            }
        }
    }
}
