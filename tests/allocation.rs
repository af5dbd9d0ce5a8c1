//! Derived code allocates nothing once it has run once.

use std::alloc::System;

use sgp::prelude::*;
use stats_alloc::{INSTRUMENTED_SYSTEM, Region, StatsAlloc};

#[global_allocator]
static COUNTER: &StatsAlloc<System> = &INSTRUMENTED_SYSTEM;

problem! {
    everything<n: usize = 12> {
        data a: Matrix[20, n] = uniform(-1, 1);
        data kernel: Matrix[3, 3] = uniform(0, 1);
        var x: Vector[n] = 0.5;
        var s: Symmetric[n] = 0;
        let ones: Vector[n] = 1;
        minimize sum_squares(a * x - 1) + log_sum_exp(a * s * x) - logdet(s + 20 * diag(ones))
            + sum(softplus(convolve(kernel, s))) + sum(i in 0..n - 1, 100 * (x[i + 1] - x[i]^2)^2);
        subject to -1 <= x <= 1, -1 <= s <= 1;
    }
}

fn allocations(work: impl FnOnce()) -> usize {
    let region = Region::new(COUNTER);
    work();
    region.change().allocations
}

#[test]
fn neither_derivatives_nor_iterations_allocate() {
    let problem = Everything::builder().build().unwrap();
    let mut function = problem.model().function();
    let (point, mut gradient) = (vec![0.1; function.size()], vec![0.0; function.size()]);
    let mut evaluate = || assert!(function.value_and_gradient(&point, &mut gradient).unwrap().is_finite());
    evaluate();
    assert_eq!(allocations(evaluate), 0);

    let mut multiply = || function.hessian_product(&point, &point, &mut gradient).unwrap();
    multiply();
    assert_eq!(allocations(multiply), 0);

    let solve = |iterations| {
        // Newton steps and the stop test's measures do allocate.
        let options = Options::default().scaling(sgp::rules::Jacobi::new()).max_iterations(iterations);
        allocations(|| assert_eq!(sgp::solve(&problem, &options).unwrap().iterations, iterations))
    };
    // The first solve also sets up what lasts for the whole process.
    solve(1);
    assert_eq!(solve(35), solve(70));
}
