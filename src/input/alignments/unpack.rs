//! Gives the reads that `samtools fastq` would: each primary record, in its sequenced orientation,
//! with `/1` or `/2` after a mate's name.

use std::sync::LazyLock;

use super::identity::{Template, drain_templates};
use super::{Alignments, SamRecord};
use crate::input::mates::without_numbers;
use crate::input::record::RecordBuffer;
use crate::input::{Mate, Role};
use crate::seq::{all_letters, complement};

/// Qualities are written from `!` to `~`.
const MAX_QUALITY: u8 = b'~' - b'!';

/// Turns letters into those that BAM can hold, and with `reverse` into their reverse complement. U is T, and what is no
/// nucleotide code is N.
pub fn spell(letters: &mut [u8], reverse: bool) {
    static SPELLINGS: LazyLock<[[u8; 256]; 2]> = LazyLock::new(|| {
        let forward = std::array::from_fn(|byte| match (byte as u8).to_ascii_uppercase() {
            b'U' => b'T',
            upper if b"ACGTMRWSYKVHDB".contains(&upper) => upper,
            _ => b'N',
        });
        [forward, forward.map(complement)]
    });
    let spelling = &SPELLINGS[usize::from(reverse)];
    letters.iter_mut().for_each(|letter| *letter = spelling[usize::from(*letter)]);
    if reverse {
        letters.reverse();
    }
}

/// A record that cannot be read, and why.
pub struct BadRecord<'a> {
    pub record: &'a SamRecord,
    pub cause: &'static str,
}

/// A primary record, and how its read is named.
struct Named<'a> {
    record: &'a SamRecord,
    word: &'a [u8],
    /// Whose suffix follows that word.
    mate: Mate,
}

impl<'a> Template<&'a SamRecord> {
    /// Its reads, the first mate first.
    fn reads(self) -> impl Iterator<Item = Named<'a>> {
        let Some(mate) = self.mate else {
            let record = self.read;
            let alone = Named { record, word: record.word(), mate: record.mate() };
            return [Some(alone), None].into_iter().flatten();
        };
        let mut records = [self.read, mate];
        if mate.mate_order(self.read).is_lt() {
            records.reverse();
        }
        let words @ [one, other] = records.map(|record| record.word());
        let [first_word, second_word] = if one == other { words } else { without_numbers(words) };
        let [first, second] = records;
        let first = Named { record: first, word: first_word, mate: Mate::First };
        let second = Named { record: second, word: second_word, mate: Mate::Second };
        [Some(first), Some(second)].into_iter().flatten()
    }
}

/// The reads of some records, a pair's first mate first.
#[derive(Default)]
pub struct Unpacked {
    pub reads: RecordBuffer,
    /// Where each read's record is among the records.
    pub origins: Vec<usize>,
    pub pair_starts: Vec<usize>,
    name: Vec<u8>,
    letters: Vec<u8>,
    qualities: Vec<u8>,
}

impl Alignments {
    pub(in crate::input) fn unpack(&self, role: Role) -> Result<Unpacked, BadRecord<'_>> {
        let mut all = Unpacked::default();
        let mut primaries = Vec::new();
        for group in self.groups() {
            primaries.extend(group.iter().filter(|record| record.is_primary()));
            for template in drain_templates(&mut primaries) {
                all.pair_starts.extend(template.mate.map(|_| all.origins.len()));
                for read in template.reads() {
                    all.add(&read, role)
                        .map_err(|cause| BadRecord { record: read.record, cause })?;
                    all.origins.extend(self.records.element_offset(read.record));
                }
            }
        }
        Ok(all)
    }
}

impl Unpacked {
    fn add(&mut self, read: &Named, role: Role) -> Result<(), &'static str> {
        const BAD_BYTE: &str =
            "the sequence or its qualities hold a character that cannot stand there";
        let Self { reads, name, letters, qualities, .. } = self;
        let SamRecord { fields, flags, .. } = read.record;
        fields.sequence_ref().clone_into_vec(letters);
        if memchr::memchr(b'=', letters).is_some() {
            return Err(
                "its bases are written as `=`, for those of a reference that memfind does not have; use the file from before `samtools calmd -e`",
            );
        } else if !all_letters(letters) {
            return Err(BAD_BYTE);
        }
        spell(letters, flags.is_reverse_complemented());
        if role == Role::Copies {
            fields.quality_scores_ref().try_clone_into_vec(qualities).map_err(|_| BAD_BYTE)?;
            qualities.iter_mut().for_each(|quality| *quality = MAX_QUALITY.min(*quality) + b'!');
            if flags.is_reverse_complemented() {
                qualities.reverse();
            }
        }
        name.clear();
        name.extend(read.word.iter().chain(read.mate.suffix()));
        reads.push(name, letters, qualities, &[]);
        Ok(())
    }
}
