use std::fmt::Write;

use fastrand::Rng;

use super::spell_all;
use crate::testing::{random_text, revcomp};

fn spelled(text: &str) -> Result<String, String> {
    let paths = spell_all(text.replace(' ', "\t").as_bytes()).map_err(|error| error.to_string())?;
    let show = |(name, letters): &(Vec<u8>, Vec<u8>)| {
        format!("{}={}", name.escape_ascii(), letters.escape_ascii())
    };
    Ok(paths.iter().map(show).collect::<Vec<_>>().join(" "))
}

/// Each haplotype is cut into overlapping segments on either strand, and the file's lines are shuffled.
#[test]
fn paths_spell_what_their_segments_were_cut_from() {
    for seed in 0..300 {
        let rng = &mut Rng::with_seed(seed);
        let (mut lines, mut expected) = (Vec::new(), Vec::new());
        for number in 0..rng.usize(1..5) {
            let len = if seed == 0 { 150_000 } else { rng.usize(1..200) };
            let text = random_text(rng, len);
            let (is_walk, lists_overlaps) = (rng.bool(), rng.bool());
            let (mut steps, mut overlaps, mut done) = (Vec::<(String, bool)>::new(), Vec::new(), 0);
            let mut last_len = 0;
            while done < len {
                let overlap = if is_walk { 0 } else { rng.usize(..=last_len) };
                let part = &text[done - overlap..len.min(done + rng.usize(1..30))];
                (done, last_len) = (done - overlap + part.len(), part.len().min(9));
                let step = (format!("s,{number}.{}", steps.len()), rng.bool());
                let mut letters = if step.1 { revcomp(part) } else { part.to_vec() };
                if rng.bool() {
                    letters.make_ascii_lowercase();
                }
                lines.push(format!(
                    "S\t{}\t{}\tLN:i:{}",
                    step.0,
                    letters.escape_ascii(),
                    part.len()
                ));
                if let Some(before) = steps.last() {
                    let is_flipped = rng.bool();
                    let [from, to] = if is_flipped { [&step, before] } else { [before, &step] }
                        .map(|(name, is_reverse)| {
                            format!("{name}\t{}", if *is_reverse != is_flipped { '-' } else { '+' })
                        });
                    let of_link = if lists_overlaps { 0 } else { overlap };
                    lines.push(format!("L\t{from}\t{to}\t{of_link}M"));
                    overlaps.push(format!("{overlap}M"));
                }
                steps.push(step);
            }
            let (name, mut listed) = (format!("s#{number}#c"), String::new());
            for (name, is_reverse) in steps {
                match is_walk {
                    true => write!(listed, "{}{name}", if is_reverse { '<' } else { '>' }),
                    false => write!(listed, "{name}{},", if is_reverse { '-' } else { '+' }),
                }
                .unwrap();
            }
            let overlaps = if lists_overlaps { overlaps.join(",") } else { "*".into() };
            lines.push(match is_walk {
                true => format!("W\ts\t{number}\tc\t0\t{len}\t{listed}"),
                false => format!("P\t{name}\t{}\t{overlaps}", listed.trim_end_matches(',')),
            });
            expected.push((name.into_bytes(), text));
        }
        rng.shuffle(&mut lines);
        let end = rng.choice(["\n", "\r\n"]).unwrap();
        let mut found = spell_all((lines.join(end) + end).as_bytes()).unwrap();
        found.sort();
        assert!(found == expected, "seed {seed}");
    }
}

#[test]
fn a_walk_is_named_with_its_place_if_it_is_part_of_a_contig() {
    let walks = "S 1 ACGu\nW a 0 whole 0 4 >1\nW a 0 free * * >1\nW a 0 late 10 14 <1\nW a 1 cut 0 4 >1\nW a 1 cut 9 13 >1";
    let names =
        "a#0#whole=ACGT a#0#free=ACGT a#0#late:11-14=ACGT a#1#cut:1-4=ACGT a#1#cut:10-13=ACGT";
    assert_eq!(spelled(walks).unwrap(), names);
}

#[test]
fn an_overlap_may_differ_between_its_segments() {
    let graph =
        "S a GGACT\nS b AGGTCC\nL a + b + 1M2I1D1M\nP x a+,b+ *\nP y b-,a- *\nP z a+,b+ 5M,6M\n";
    assert_eq!(spelled(graph).unwrap(), "x=GGACTCC y=GGACCTCC z=GGACTCC");
}

#[test]
fn a_fault_names_its_line() {
    for (text, words) in [
        ("P x 1+,2+ *\n", "line 2: the path x goes through the segment 2, which has no S line"),
        (
            "W a 1 c 0 1 >2\nS 2 *\n",
            "line 2: the path a#1#c goes through the segment 2, which has no sequence",
        ),
        ("P x 1+,1+ 9M\n", "line 2: the path x goes through the segment 1, which is shorter"),
        ("P x 1+,1+,1+,1+ 1M,1M\n", "line 2: the path has 4 steps, but 2 overlaps"),
        ("P x 1+,1+ 1Q\n", "line 2: the overlap \"1Q\" is no CIGAR"),
        ("P x 1+,1 *\n", "line 2: the step \"1\" ends in neither"),
        ("P x 1+;1+ *\n", "line 2: the path has a jump"),
        ("P x 1+,1+", "line 2: the P line is cut short"),
        (
            "W a 1 c 0 12 >1>1",
            "line 2: the walk has 8 bases, but lies from 0 to 12; the file is cut short",
        ),
        ("W a 1 c 0 4\n", "line 2: the W line is malformed or cut short"),
        ("W a 1 c 5 4 >1\n", "line 2: a walk cannot lie"),
        ("W a 1 c 0 4 1+\n", "line 2: the walk \"1+\" starts with neither"),
        ("\nS 1 A\n", "line 3: the segment 1 has a second S line"),
        ("S 2 AC7\n", "line 2: segment 2: '7' is not a letter"),
        ("H VN:Z:2.0\n", "line 2: this is GFA 2"),
        ("Z a 1 c 0 4 >q\n", "line 2: Z lines"),
        (">chr1\n", "line 2: this is no line of GFA"),
        ("L 1 + 1 + 0M\n", "this GFA has no paths"),
    ] {
        let message = spelled(&format!("S 1 ACGT\n{text}")).unwrap_err();
        assert!(message.starts_with(&format!("file: {words}")), "{message}");
    }
}
