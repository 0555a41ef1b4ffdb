//! What the processor offers: prefetch hints, and vector instructions chosen at run time.

/// Prefetches the cache line of `items[index]`, which need not exist. On x86-64 it goes no nearer than the
/// second level, which has room for more requests at once.
#[inline(always)]
pub fn prefetch<T>(items: &[T], index: usize) {
    let address = items.as_ptr().wrapping_add(index);
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch is a hint. It never faults, whatever the address.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T1, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T1>(address.cast());
    }
    #[cfg(target_arch = "aarch64")]
    // SAFETY: as above.
    unsafe {
        std::arch::asm!("prfm pldl1keep, [{}]", in(reg) address, options(nostack, readonly, preserves_flags));
    }
    let _ = address;
}

/// The instructions that every processor has.
#[derive(Clone, Copy)]
pub struct Portable;

/// Proof that the processor has AVX2, BMI, LZCNT and POPCNT.
#[cfg(target_arch = "x86_64")]
#[derive(Clone, Copy)]
pub struct Avx2(());

#[cfg(target_arch = "x86_64")]
impl Avx2 {
    /// `None` if the processor lacks any of the four instruction sets, or if `MEMFIND_PORTABLE` is set.
    #[inline]
    pub fn detect() -> Option<Self> {
        static FOUND: std::sync::LazyLock<bool> = std::sync::LazyLock::new(|| {
            is_x86_feature_detected!("avx2")
                && is_x86_feature_detected!("bmi1")
                && is_x86_feature_detected!("bmi2")
                && is_x86_feature_detected!("lzcnt")
                && is_x86_feature_detected!("popcnt")
                && std::env::var_os("MEMFIND_PORTABLE").is_none()
        });
        FOUND.then_some(Self(()))
    }
}

/// Makes a closure `FnOnce` alone. Any other kind would be called through a shim that is not inlined.
#[cfg(target_arch = "x86_64")]
#[inline(always)]
pub fn once<R, F: FnOnce() -> R>(work: F) -> F {
    work
}

/// `with_cpu!(|cpu| expression)` compiles a hot loop twice, with `cpu` as [`Portable`] and as `Avx2`,
/// and runs the better one. Only what is `#[inline(always)]` into it gains. A profile shows it as
/// `avx2`, under the name of the function that it stands in.
#[cfg(target_arch = "x86_64")]
macro_rules! with_cpu {
    (|$cpu:pat_param| $body:expr) => {
        if let Some($cpu) = $crate::store::cpu::Avx2::detect() {
            #[target_feature(enable = "avx2,bmi1,bmi2,lzcnt,popcnt")]
            fn avx2<R>(work: impl FnOnce() -> R) -> R {
                work()
            }
            let work = $crate::store::cpu::once(
                #[inline(always)]
                || $body,
            );
            // SAFETY: `detect` found the features.
            unsafe { avx2(work) }
        } else {
            let $cpu = $crate::store::cpu::Portable;
            $body
        }
    };
}

#[cfg(not(target_arch = "x86_64"))]
macro_rules! with_cpu {
    (|$cpu:pat_param| $body:expr) => {{
        let $cpu = $crate::store::cpu::Portable;
        $body
    }};
}
pub(crate) use with_cpu;
