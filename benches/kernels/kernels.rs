//! Times the library's own product kernels against faer's routines. Arguments pick kernels by name.
//!
//! The kernels are private, so their files are compiled into this program, side by side.

#![allow(dead_code, unused_imports, reason = "the library's files hold more than the kernels")]
#![allow(unexpected_cfgs, reason = "they name the library's features")]

mod jobs;
mod race;

#[path = "../../sgp/src/linalg/product/bundle.rs"]
mod bundle;
#[path = "../../sgp/src/linalg/factor/cholesky.rs"]
mod cholesky;
#[path = "../../sgp/src/linalg/product/coarse.rs"]
mod coarse;
#[path = "../../sgp/src/linalg/product/dots.rs"]
mod dots;
#[path = "../../sgp/src/error.rs"]
mod error;
#[path = "../../sgp/src/linalg/product/general.rs"]
mod general;
#[path = "../../sgp/src/memory/mod.rs"]
mod memory;
#[path = "../../sgp/src/linalg/product/operand.rs"]
mod operand;
#[path = "../../sgp/src/linalg/product/pairwise.rs"]
mod pairwise;
#[path = "../../sgp/src/linalg/product/panels.rs"]
mod panels;
#[path = "../../sgp/src/linalg/random.rs"]
mod random;
#[path = "../../sgp/src/linalg/product/skip_zeros.rs"]
mod skip_zeros;
#[path = "../../sgp/src/linalg/storage/mod.rs"]
mod storage;
#[path = "../../sgp/src/linalg/product/strips.rs"]
mod strips;
#[path = "../../sgp/src/linalg/product/symmetric_product.rs"]
mod symmetric_product;
#[path = "../../sgp/src/linalg/product/thin.rs"]
mod thin;
#[path = "../../sgp/src/linalg/threads.rs"]
mod threads;
#[path = "../../sgp/src/linalg/vector/mod.rs"]
mod vector;

use error::Error;

/// The paths by which those files name one another.
mod linalg {
    pub(crate) use crate::{self as product, random, storage, threads, vector};

    pub(crate) const EPSILON: f64 = f64::EPSILON;
}

fn main() {
    // As on the command line. faer allocates on every call, and would otherwise pay for fresh pages.
    drop(std::hint::black_box(Vec::<u8>::with_capacity(4 << 20)));
    let wanted: Vec<String> = std::env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    println!("{}", race::HEADER);
    for (name, jobs) in jobs::ALL {
        if wanted.is_empty() || wanted.iter().any(|word| word == name) {
            // Inside the pool, as on the command line, no parallel pass has to wake a sleeping caller.
            rayon::scope(|_| jobs(race::Kernel::new(name)));
        }
    }
}
