//! Making the names of sequences distinct, in the same way for one index, shards and joined indexes.

use hashbrown::{HashMap, HashSet};

/// Names made distinct: a repeat of `x` becomes the first free one of `x#2`, `x#3` and so on.
pub struct UniqueNames {
    pub names: Vec<Vec<u8>>,
    pub warning: Option<String>,
}

impl UniqueNames {
    pub fn new(given: &[impl AsRef<[u8]>]) -> Self {
        let given = given.iter().map(AsRef::as_ref);
        Self::replacing(given.clone(), with_suffixes(given))
    }

    /// The names that one index of all the shards' sequences would have. Within a shard, names are already distinct.
    pub fn of_shards(shards: &[Vec<&[u8]>]) -> Self {
        let given: Vec<&[u8]> = shards.iter().flat_map(|names| without_suffixes(names)).collect();
        Self::from_given(&shards.concat(), &given)
    }

    /// The names that one index would have, from the names in the shards and the names that their files gave.
    pub fn from_given(names: &[&[u8]], given: &[&[u8]]) -> Self {
        Self::replacing(names.iter().copied(), with_suffixes(given.iter().copied()))
    }

    fn replacing<'a>(old_names: impl Iterator<Item = &'a [u8]>, names: Vec<Vec<u8>>) -> Self {
        let mut changed = old_names.zip(&names).filter(|(old, new)| old != new);
        let warning = changed.next().map(|(old, new)| {
            format!(
                "{} repeated sequence name(s) got a suffix, such as {} to {}",
                1 + changed.count(),
                old.escape_ascii(),
                new.escape_ascii()
            )
        });
        Self { names, warning }
    }
}

fn suffixed(name: &[u8], number: u64) -> Vec<u8> {
    [name, format!("#{number}").as_bytes()].concat()
}

fn with_suffixes<'a>(given: impl Iterator<Item = &'a [u8]> + Clone) -> Vec<Vec<u8>> {
    // For each given name, the number of its last use.
    let mut last_numbers: HashMap<&[u8], u64> = given.clone().map(|name| (name, 0)).collect();
    let distinct = |name: &'a [u8]| {
        let mut number = last_numbers[name] + 1;
        while number > 1 && last_numbers.contains_key(&suffixed(name, number)[..]) {
            number += 1;
        }
        last_numbers.insert(name, number);
        if number == 1 { name.to_vec() } else { suffixed(name, number) }
    };
    given.map(distinct).collect()
}

/// The suffixes that the further repeats of a name can have had.
type Suffixes = std::ops::Range<u64>;

/// Undoes [`UniqueNames::new`]: names that it turns into these.
///
/// Indexes of versions 1 and 2, and the files for `merge`, do not record which names got a suffix. So `x#2` counts as a repeat of an earlier `x`
/// wherever a repeat would have been named so, even if the FASTA file spelled it that way.
pub fn without_suffixes<'a>(names: &[&'a [u8]]) -> Vec<&'a [u8]> {
    if !names.iter().any(|name| split_suffix(name).is_some()) {
        return names.to_vec();
    }
    let all: HashSet<&[u8]> = names.iter().copied().collect();
    let exists = |name: &[u8], number| all.contains(&suffixed(name, number)[..]);
    let mut earlier: HashMap<&[u8], Option<Suffixes>> = HashMap::new();
    let mut given = |name: &'a [u8]| {
        // Only a given name has repeats of its own.
        if let Some((stem, number)) = split_suffix(name).filter(|_| !exists(name, 2))
            && let Some(suffixes) = earlier.get_mut(stem)
        {
            // No number is skipped unless another sequence has it.
            let first_free = || 2 + (2..).take_while(|&taken| exists(stem, taken)).count() as u64;
            let suffixes = suffixes.get_or_insert_with(|| 2..first_free());
            if suffixes.contains(&number) {
                suffixes.start = number + 1;
                return stem;
            }
        }
        earlier.insert(name, None);
        name
    };
    names.iter().map(|name| given(name)).collect()
}

/// `x` and 2 for `x#2`, if the number is written as a suffix would be.
fn split_suffix(name: &[u8]) -> Option<(&[u8], u64)> {
    let hash = memchr::memrchr(b'#', name)?;
    let digits = str::from_utf8(&name[hash + 1..]).ok()?;
    let number = digits.parse().ok().filter(|_| !digits.starts_with(['0', '+']))?;
    Some((&name[..hash], number))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn borrowed(names: &[Vec<u8>]) -> Vec<&[u8]> {
        names.iter().map(Vec::as_slice).collect()
    }

    fn random_names(rng: &mut fastrand::Rng, choices: &[&'static str]) -> Vec<&'static str> {
        (0..rng.usize(1..12)).map(|_| choices[rng.usize(..choices.len())]).collect()
    }

    #[test]
    fn suffixes_avoid_names_that_come_later() {
        let unique = UniqueNames::new(&["a", "a", "a#2", "a", "b"]);
        assert_eq!(unique.names, ["a", "a#3", "a#2", "a#4", "b"].map(Vec::from));
        assert!(unique.warning.unwrap().starts_with("2 repeated"));
        let given = ["a", "a", "a#2", "a", "b"].map(str::as_bytes);
        assert_eq!(without_suffixes(&borrowed(&unique.names)), given);
    }

    #[test]
    fn an_index_alone_keeps_its_names() {
        let rng = &mut fastrand::Rng::with_seed(31);
        for _ in 0..5000 {
            let given =
                random_names(rng, &["a", "a#1", "a#2", "a#3", "a#5", "a#02", "a#2#2", "#2"]);
            let stored = UniqueNames::new(&given).names;
            let again = UniqueNames::of_shards(&[borrowed(&stored)]);
            assert_eq!((again.names, again.warning), (stored, None), "{given:?}");
        }
    }

    #[test]
    fn any_shards_are_named_as_one_index_is() {
        let rng = &mut fastrand::Rng::with_seed(32);
        for _ in 0..5000 {
            let given = random_names(rng, &["a", "a#1", "a#02", "a#99", "b#2", "b#3", "b#2#c"]);
            let shards = given.chunks(rng.usize(1..7)).map(|part| UniqueNames::new(part).names);
            let shards: Vec<_> = shards.collect();
            let shards: Vec<_> = shards.iter().map(|names| borrowed(names)).collect();
            assert_eq!(UniqueNames::of_shards(&shards).names, UniqueNames::new(&given).names);
        }
    }
}
