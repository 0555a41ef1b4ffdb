//! Long reads with structural variants, in repeats and outside them.

use fastrand::Rng;

use super::{Alignment, check, either_strand, index_of};
use crate::testing::{mutated, random_text};

/// A read's alignments, from either strand, in their order in the read.
fn aligned(rng: &mut Rng, genome: &[u8], read: Vec<u8>) -> Vec<Alignment> {
    let read = either_strand(rng, read);
    let mut found = index_of(&[("chr", genome.to_vec())]).align(&read).unwrap();
    found.iter().for_each(|alignment| check(alignment, &read, genome));
    found.sort_by_key(|alignment| alignment.read_start);
    assert!(found.is_sorted_by(|before, after| before.read_end <= after.read_start), "{found:?}");
    found
}

/// The gaps of 20 letters or more of a read's only alignment. Those of deletions are negative.
fn long_gaps(found: &[Alignment]) -> Vec<i64> {
    assert_eq!(found.len(), 1, "{found:?}");
    let length = |operation: &str| match operation.split_at(operation.len() - 1) {
        (_, "M") => 0,
        (len, step) => len.parse::<i64>().unwrap() * if step == "I" { 1 } else { -1 },
    };
    let lengths = found[0].cigar.split_inclusive(char::is_alphabetic).map(length);
    lengths.filter(|len| len.abs() >= 20).collect()
}

#[test]
fn a_tandem_repeat_that_grew_or_shrank_is_one_gap() {
    let mut rng = Rng::with_seed(1);
    for unit_len in [2, 3, 5, 12, 40, 171] {
        let [left, unit, right] = [2500, unit_len, 2500].map(|len| random_text(&mut rng, len));
        let [few, many] = [rng.usize(60..200), rng.usize(500..1500)].map(|len| len / unit_len + 2);
        let [short, long] =
            [few, many].map(|units| [&left[..], &unit.repeat(units), &right].concat());
        let shift = (long.len() - short.len()) as i64;
        assert_eq!(long_gaps(&aligned(&mut rng, &short, long.clone())), [shift], "{unit_len}");
        assert_eq!(long_gaps(&aligned(&mut rng, &long, short)), [-shift], "{unit_len}");
    }
}

#[test]
fn a_deletion_is_one_gap_of_its_length_at_any_rate_of_errors() {
    let mut rng = Rng::with_seed(2);
    for (len, every) in
        [50, 400, 3000, 19_000].into_iter().flat_map(|len| [500, 12].map(|every| (len, every)))
    {
        let [left, repeat, middle, right] =
            [16_000, len.min(600) / 2, len - len.min(600) / 2, 16_000]
                .map(|len| random_text(&mut rng, len));
        let genome = [&left[..], &repeat, &middle, &repeat, &right].concat();
        let read = mutated(&mut rng, &[left, repeat, right].concat(), every, b"ACGT");
        let gaps = long_gaps(&aligned(&mut rng, &genome, read));
        assert!(
            matches!(gaps[..], [gap] if (gap + len as i64).abs() <= 8),
            "{len} {every}: {gaps:?}"
        );
    }
}

#[test]
fn a_breakpoint_between_two_repeats_gives_each_letter_to_one_part() {
    let mut rng = Rng::with_seed(3);
    let [left, repeat, middle, right] =
        [2000, 300, 30_000, 2000].map(|len| random_text(&mut rng, len));
    let genome = [&left[..], &repeat, &middle, &repeat, &right].concat();
    let found = aligned(&mut rng, &genome, [left, repeat, right].concat());
    assert_eq!(found.len(), 2);
    assert_eq!(found.iter().map(|part| part.end - part.start).sum::<u64>(), 4300);
}

#[test]
fn a_far_copy_of_what_the_reference_lacks_is_no_sure_place() {
    let mut rng = Rng::with_seed(4);
    let genome = random_text(&mut rng, 200_000);
    let copy = mutated(&mut rng, &genome[190_000..193_000], 12, b"ACGT");
    let found = aligned(&mut rng, &genome, [&genome[..8000], &copy].concat());
    let mut far = found.iter().filter(|part| part.start > 100_000);
    assert!(far.all(|part| part.mapping_quality < 20), "{found:?}");
    let chimera =
        mutated(&mut rng, &[&genome[..8000], &genome[190_000..193_000]].concat(), 12, b"ACGT");
    let found = aligned(&mut rng, &genome, chimera);
    assert!(found.len() == 2 && found.iter().all(|part| part.mapping_quality >= 40), "{found:?}");
}

#[test]
fn an_overhang_and_a_run_of_n_leave_the_rest_as_it_is() {
    let mut rng = Rng::with_seed(5);
    let genome = random_text(&mut rng, 6000);
    let mut read = [&genome[1000..], &random_text(&mut rng, 5000)].concat();
    read[2000..2600].fill(b'N');
    let found = aligned(&mut rng, &genome, read);
    assert_eq!((found.len(), &*found[0].cigar), (1, "5000M"));
}
