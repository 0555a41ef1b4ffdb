//! The rule for mates' names, against a naive implementation.

use crate::input::Likeness;

fn naive_are_mates(first: &str, second: &str) -> bool {
    let is_same_mate = ["/1", "/2"].iter().any(|end| first.ends_with(end) && second.ends_with(end));
    if first.len() != second.len() || is_same_mate {
        return false;
    }
    let differences: Vec<usize> =
        (0..first.len()).filter(|&at| first[at..=at] != second[at..=at]).collect();
    let is_number = |name: &str, at: usize, digit: char| {
        name[at..].starts_with(digit)
            && ["/", ".", "_", ":", "-", "_R"].iter().any(|start| name[..at].ends_with(start))
            && !name[at + 1..].starts_with(char::is_alphanumeric)
    };
    let are_numbered = |one: &str, two: &str| {
        differences.iter().all(|&at| is_number(one, at, '1') && is_number(two, at, '2'))
    };
    differences.len() <= 2 && (are_numbered(first, second) || are_numbered(second, first))
}

#[test]
fn names_are_alike_as_the_rule_says() {
    let mut rng = fastrand::Rng::with_seed(67);
    let pieces = ["/#", ".#", "_#", ":#", "-#", "_R#", "R#", "#", "+#", "x", "3", ":", "#"];
    let mut numbered_pairs = 0;
    for _ in 0..50_000 {
        let form: String = (0..rng.u8(..5)).map(|_| rng.choice(pieces).unwrap()).collect();
        let [first, second] = [0; 2].map(|_| {
            let fill = |sign| {
                if sign == '#' { rng.choice(['1', '2', '1', '2', '3']).unwrap() } else { sign }
            };
            form.chars().map(fill).collect::<String>()
        });
        let are_mates = Likeness::of(first.as_bytes(), second.as_bytes()) != Likeness::Unlike;
        assert_eq!(are_mates, naive_are_mates(&first, &second), "{first} {second}");
        numbered_pairs += usize::from(are_mates && first != second);
    }
    assert!(numbered_pairs > 1000);
}
