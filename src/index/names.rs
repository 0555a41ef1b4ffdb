//! Making the names of sequences distinct.

use hashbrown::HashMap;

/// Names made distinct: a repeat of `x` becomes the first free one of `x#2`, `x#3` and so on.
pub struct UniqueNames {
    pub names: Vec<Vec<u8>>,
    pub warning: Option<String>,
}

impl UniqueNames {
    pub fn new(mut names: Vec<Vec<u8>>) -> Self {
        // For each name in use, how often it has come up.
        let mut taken: HashMap<Vec<u8>, u64> = names.iter().map(|name| (name.clone(), 0)).collect();
        let (mut changed, mut example) = (0, String::new());
        for name in &mut names {
            let mut number = taken[&*name] + 1;
            let mut candidate = name.clone();
            while number > 1 {
                candidate = [name, format!("#{number}").as_bytes()].concat();
                if taken.try_insert(candidate.clone(), 1).is_ok() {
                    changed += 1;
                    break;
                }
                number += 1;
            }
            if changed == 1 && example.is_empty() {
                example = format!("{} to {}", name.escape_ascii(), candidate.escape_ascii());
            }
            taken.insert(std::mem::replace(name, candidate), number);
        }
        let warning = (changed > 0).then(|| {
            format!("{changed} repeated sequence name(s) got a suffix, such as {example}")
        });
        Self { names, warning }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn suffixes_avoid_names_that_come_later() {
        let unique = UniqueNames::new(["a", "a", "a#2", "a", "b"].map(Vec::from).to_vec());
        assert_eq!(unique.names, ["a", "a#3", "a#2", "a#4", "b"].map(Vec::from));
        assert!(unique.warning.unwrap().starts_with("2 repeated"));
    }
}
