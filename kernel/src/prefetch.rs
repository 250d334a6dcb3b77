//! Asking for memory before it is needed.
//!
//! With many hosts, most of an event's time goes to waiting for its host to come from memory. The
//! engine knows which hosts run next, and so can have them on their way.

const CACHE_LINE: usize = 64;
/// Of a large value only the start is asked for.
const MOST: usize = 6 * CACHE_LINE;

/// Starts to bring a value into the cache.
#[inline(always)]
pub(crate) fn prefetch<T: ?Sized>(value: &T) {
    let (start, mut offset) = (std::ptr::from_ref(value).cast::<i8>(), 0);
    while offset < size_of_val(value).min(MOST) {
        prefetch_line(start.wrapping_add(offset));
        offset += CACHE_LINE;
    }
}

/// Starts to bring two lines into the cache, of a value whose size would have to be looked up.
#[inline(always)]
pub(crate) fn prefetch_start<T: ?Sized>(value: &T) {
    let start = std::ptr::from_ref(value).cast::<i8>();
    prefetch_line(start);
    prefetch_line(start.wrapping_add(CACHE_LINE));
}

/// Starts to bring into the cache the place of a list's next item.
#[inline(always)]
pub(crate) fn prefetch_end<T>(list: &[T]) {
    let end = list.as_ptr_range().end.cast::<i8>();
    (0..size_of::<T>().min(MOST))
        .step_by(CACHE_LINE)
        .for_each(|offset| prefetch_line(end.wrapping_add(offset)));
}

#[cfg(target_arch = "x86_64")]
#[inline(always)]
#[allow(unsafe_code)]
fn prefetch_line(line: *const i8) {
    use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
    // SAFETY: every x86-64 processor has the instruction, and it neither reads nor faults.
    unsafe { _mm_prefetch(line, _MM_HINT_T0) }
}

#[cfg(not(target_arch = "x86_64"))]
fn prefetch_line(_: *const i8) {}
