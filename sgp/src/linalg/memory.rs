//! Large allocations.

/// A zeroed buffer. A large one asks for huge pages, since first touching it page by page costs more
/// than a pass of arithmetic over it.
pub fn zeros(len: usize) -> Vec<f64> {
    zeroed(len)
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
pub(crate) fn retain_temporaries() {
    static ONCE: std::sync::Once = std::sync::Once::new();
    ONCE.call_once(|| drop(std::hint::black_box(Vec::<u8>::with_capacity(4 << 20))));
}

/// Whether the system would grant this many bytes. Nothing is touched, so asking is cheap.
pub(crate) fn can_allocate(bytes: f64) -> bool {
    const SURELY: f64 = 1e8;
    if bytes < SURELY {
        return true;
    }
    let mut probe = Vec::<u8>::new();
    let granted = bytes < isize::MAX as f64 && probe.try_reserve_exact(bytes as usize).is_ok();
    // The optimiser may otherwise drop the allocation and assume that it succeeds.
    std::hint::black_box(&mut probe);
    granted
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
