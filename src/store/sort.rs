//! Sorting on all threads.

/// Fewer items are sorted by one thread.
const SHARED: usize = 1 << 13;

/// Sorts by a key, and leaves equal keys in an order that depends on the threads.
///
/// The items are divided at medians until each thread has a part. The standard library's sort then takes about half the
/// time of rayon's.
pub fn sort_by_key<T: Send, K: Ord>(items: &mut [T], key: impl Fn(&T) -> K + Copy + Sync) {
    in_parts(items, rayon::current_num_threads(), key);
}

fn in_parts<T: Send, K: Ord>(items: &mut [T], parts: usize, key: impl Fn(&T) -> K + Copy + Sync) {
    if parts == 1 || items.len() < SHARED {
        return items.sort_unstable_by_key(key);
    }
    let half = parts / 2;
    let (low, _, high) = items.select_nth_unstable_by_key(items.len() / parts * half, key);
    rayon::join(|| in_parts(low, half, key), || in_parts(high, parts - half, key));
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_number_of_parts_sorts_as_one_does() {
        let mut rng = fastrand::Rng::with_seed(41);
        for parts in 1..8 {
            let mut items: Vec<u16> = (0..rng.usize(..8 * SHARED)).map(|_| rng.u16(..)).collect();
            let mut expected = items.clone();
            expected.sort_unstable();
            in_parts(&mut items, parts, |&item| item);
            assert_eq!(items, expected);
        }
    }
}
