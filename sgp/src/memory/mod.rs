//! Large allocations, hints on their use, and the guard against asking for more than the system has.

mod room;

use rayon::prelude::*;

use self::room::Room;

/// A zeroed buffer. A large one asks for huge pages, since first touching it page by page costs more
/// than a pass of arithmetic over it.
pub fn zeros(len: usize) -> Vec<f64> {
    zeroed(len)
}

/// [`zeros`] whose pages are in place. That takes long, so threads share it, each in its own part.
pub(crate) fn touched_zeros(len: usize) -> Vec<f64> {
    const PAGE: usize = 512;
    /// Fewer pages do not repay waking another thread.
    const PAGES_PER_TASK: usize = 64;
    let mut buffer = zeros(len);
    let touch = |page: &mut [f64]| page[0] = std::hint::black_box(0.0);
    if len < 2 * PAGES_PER_TASK * PAGE {
        buffer.chunks_exact_mut(PAGE).for_each(touch);
    } else {
        buffer.par_chunks_exact_mut(PAGE).with_min_len(PAGES_PER_TASK).for_each(touch);
    }
    buffer
}

/// [`zeros`] in any precision.
fn zeroed<T: Clone + Default>(len: usize) -> Vec<T> {
    let mut buffer = vec![T::default(); len];
    advise_huge_pages(&mut buffer);
    buffer
}

/// Gives a buffer a length. If that is new, it holds [`zeros`].
pub(crate) fn fit<T: Clone + Default>(buffer: &mut Vec<T>, len: usize) {
    if buffer.len() != len {
        *buffer = zeroed(len);
    }
}

/// Keeps the kernels' temporaries from going back to the system, to be faulted in again on every call.
///
/// glibc retains twice the largest block that it has seen freed. Other allocators lose nothing by this.
/// It changes the allocator for the whole process, which a program may do and a library may not.
#[cfg(feature = "cli")]
pub(crate) fn retain_temporaries() {
    drop(std::hint::black_box(Vec::<u8>::with_capacity(4 << 20)));
}

/// Whether the process could hold this many bytes in all. Nothing is touched, so asking is cheap.
pub(crate) fn can_allocate(bytes: f64) -> bool {
    is_granted(bytes, |room| room.free + room.held)
}

/// Whether it could hold this many bytes beside all that it holds now.
pub(crate) fn can_allocate_more(bytes: f64) -> bool {
    is_granted(bytes, |room| room.free)
}

fn is_granted(bytes: f64, most: fn(Room) -> f64) -> bool {
    /// Below this, reading the system's limits would cost more than using the memory.
    const SURELY: f64 = 1e8;
    if bytes < SURELY {
        return true;
    }
    if bytes > most(Room::now()) {
        return false;
    }
    let mut probe = Vec::<u8>::new();
    let granted = bytes < isize::MAX as f64 && probe.try_reserve_exact(bytes as usize).is_ok();
    // The optimiser may otherwise drop the allocation and assume that it succeeds.
    std::hint::black_box(&mut probe);
    granted
}

/// Asks for the cache line of an entry, so that it arrives while other work goes on.
#[inline(always)]
#[allow(unsafe_code, unused_variables)]
pub(crate) fn prefetch<T>(entries: &[T], k: usize) {
    // SAFETY: every x86-64 processor has this instruction, and it never faults, whatever the address.
    #[cfg(target_arch = "x86_64")]
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T1, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T1>(entries.as_ptr().wrapping_add(k).cast());
    }
}

#[cfg(target_os = "linux")]
#[allow(unsafe_code)]
fn advise_huge_pages<T>(buffer: &mut [T]) {
    const HUGE_PAGE: usize = 2 << 20;
    let skipped = buffer.as_ptr().align_offset(HUGE_PAGE).min(buffer.len());
    let aligned = &mut buffer[skipped..];
    let bytes = size_of_val(aligned) / HUGE_PAGE * HUGE_PAGE;
    if bytes > 0 {
        // SAFETY: the range lies inside a buffer that we borrow exclusively, and this advice changes
        // how it is backed, never what it holds. A refusal is harmless.
        unsafe { libc::madvise(aligned.as_mut_ptr().cast(), bytes, libc::MADV_HUGEPAGE) };
    }
}

#[cfg(not(target_os = "linux"))]
fn advise_huge_pages<T>(_: &mut [T]) {}
