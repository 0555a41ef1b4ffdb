//! Shortens a name to the part that distinguishes it from the names beside it.

use super::svg::{ELLIPSIS, truncated};

/// A number with up to this many digits is not cut in two.
const SHORT_NUMBER: usize = 4;
/// A name that is cut at an arbitrary place says nothing with fewer characters than this.
const MIN_CUT: usize = 6;

/// What to show of a name in `room` characters, if a distinguishing part fits. `siblings` may include the name.
///
/// That is the whole name; or else its words up to the first that no sibling shares, as `NODE_7` of
/// `NODE_7_length_5123_cov_20.1`; or else those words without the start that all siblings share, as `…7`.
pub fn distinguishing_part<'a>(
    name: &str,
    siblings: impl Iterator<Item = &'a str>,
    room: usize,
) -> Option<String> {
    let characters: Vec<char> = name.chars().collect();
    if characters.len() <= room {
        return Some(name.to_owned());
    }
    let shared = |other: &str| name.chars().zip(other.chars()).take_while(|(a, b)| a == b).count();
    let mut shared_lens = siblings.filter(|&other| other != name).map(shared);
    let Some(first) = shared_lens.next() else {
        return (room >= MIN_CUT).then(|| truncated(name, room));
    };
    let (with_all, with_any) =
        shared_lens.fold((first, first), |(least, most), len| (least.min(len), most.max(len)));

    let rest_of_word = characters[with_any..].iter().take_while(|letter| letter.is_alphanumeric());
    let head = &characters[..with_any + rest_of_word.count()];
    if (1..=room).contains(&head.len()) {
        return Some(head.iter().collect());
    }
    let digits = head[..with_all].iter().rev().take_while(|letter| letter.is_ascii_digit()).count();
    let start =
        if digits < SHORT_NUMBER { with_all - digits } else { with_all.min(head.len() - 2) };

    if (1..room).contains(&(head.len() - start)) {
        Some([ELLIPSIS].iter().chain(&head[start..]).collect())
    } else if room < MIN_CUT {
        None
    } else if with_any + 1 < room {
        Some(truncated(name, room))
    } else {
        // The part ends soon after the first character that no sibling shares.
        let end = head.len().min(with_any + 2);
        Some([ELLIPSIS].iter().chain(&head[end + 1 - room..end]).collect())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_part_that_differs_is_kept() {
        let spades =
            ["NODE_1_length_900_cov_2.5", "NODE_10_length_80_cov_3", "NODE_2_length_85_cov_3"];
        let wgs = ["NZ_JAAXYZ010000012.1", "NZ_JAAXYZ010000013.1", "NZ_JAAXYZ010000001.1"];
        for (siblings, room, expected) in [
            (&spades[..], 30, Some(spades[0])),
            (&spades, 12, Some("NODE_1")),
            (&spades, 2, Some("…1")),
            (&spades, 1, None),
            (&wgs, 18, Some("NZ_JAAXYZ010000012")),
            (&wgs, 9, Some("…12")),
            (&["scaffold104", "scaffold105"], 5, Some("…104")),
            (&["Klebsiella", "Escherichia"], 7, Some("Klebsi…")),
            (&["unplaced_scaffold_17", "unplaced_scaffold_18", "chr1"], 8, Some("…fold_17")),
            (&["alone_and_long"], 7, Some("alone_…")),
        ] {
            let shown = distinguishing_part(siblings[0], siblings.iter().copied(), room);
            assert_eq!(shown.as_deref(), expected, "{siblings:?} in {room}");
        }
    }

    #[test]
    fn any_name_fits_its_room() {
        let mut rng = fastrand::Rng::with_seed(4);
        for _ in 0..20_000 {
            let mut name = |start: &str| -> String {
                let rest: Vec<_> = (0..rng.usize(..9))
                    .map(|_| ['a', '0', '1', '_', 'é'][rng.usize(..5)])
                    .collect();
                start.chars().chain(rest).collect()
            };
            let start = name("");
            let names = [name(&start), name(&start), name("")];
            let room = rng.usize(..14);
            let shown = distinguishing_part(
                &names[0],
                names[..rng.usize(1..4)].iter().map(|name| &name[..]),
                room,
            );
            assert!(shown.is_none_or(|shown| shown.chars().count() <= room), "{names:?}");
        }
    }
}
