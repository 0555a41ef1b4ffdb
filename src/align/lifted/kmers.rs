//! A read's sampled k-mers, and the loci that the index lists for them.

use std::ops::Range;

use super::packed::PackedRead;
use crate::accel::{Landmark, landmarks_in};
use crate::align::anchor::Anchor;
use crate::align::seed::is_reseed_length;
use crate::index::LocusTable;
use crate::search::Strand;

/// A read follows `HITS` loci, and one more for each `LETTERS_PER_HIT` of its letters.
const HITS: usize = 128;
const LETTERS_PER_HIT: usize = 8;
/// A long MEM is given only about so many k-mers. Any rival shares a third of it, and so several of those.
const KMERS_PER_LONG_MEM: usize = 16;
/// Stands for the number of a frequent k-mer's loci.
const FREQUENT: usize = usize::MAX;
/// More k-mers than this add nothing to an anchor's certainty.
pub const MAX_CERTAINTY: usize = 3;

struct Kmer {
    start: usize,
    landmark: Landmark,
    /// Its slot and its bucket in the table that is being read.
    slot: usize,
    bucket: Range<usize>,
    /// The most loci that one shard lists for it.
    loci: usize,
}

#[derive(Default)]
pub struct Kmers {
    k: usize,
    all: Vec<Kmer>,
    /// The starts of the k-mers that have at most one locus, and of all whose loci the read follows, in order.
    unique: Vec<usize>,
    followed: Vec<usize>,
    /// Those are the k-mers with up to so many loci.
    most_loci: usize,
}

/// The most letters in which a listed k-mer differs from the reference at its locus.
pub fn max_mismatches(table: &LocusTable) -> usize {
    table.landmarks.k() as usize / 5
}

impl Kmers {
    /// Goes on to another read, given those of its long MEMs that lift in one piece, in order.
    pub fn look_up(&mut self, read: &PackedRead, long_mems: impl Iterator<Item = Range<usize>>) {
        self.k = read.text.k() as usize;
        self.all.clear();
        let mut long = long_mems.peekable();
        let mut next = 0;
        let (letters, k) = (read.on(Strand::Forward), self.k);
        landmarks_in(letters, 0..read.len() as u64, k as u64, |start, landmark| {
            let start = start as usize;
            if start >= next {
                self.all.push(Kmer { start, landmark, slot: 0, bucket: 0..0, loci: 0 });
                while long.next_if(|mem| mem.end < start + k).is_some() {}
                if let Some(mem) = long.peek().filter(|mem| mem.start <= start) {
                    next = (start + mem.len() / KMERS_PER_LONG_MEM).min(mem.end + 1 - k);
                }
            }
        });
        // Each loop prefetches what the next one reads.
        for table in read.coordinates.tables() {
            for kmer in &mut self.all {
                kmer.slot = table.landmarks.table.slot(kmer.landmark.hash);
            }
            for kmer in &mut self.all {
                kmer.bucket = table.landmarks.table.bucket(kmer.slot);
            }
            for kmer in &mut self.all {
                let count = |loci: usize, entry| {
                    if entry == table.frequent() { FREQUENT } else { loci.saturating_add(1) }
                };
                kmer.loci =
                    table.entries(kmer.slot, kmer.bucket.clone()).fold(0, count).max(kmer.loci);
            }
        }
        let hits = |most| {
            let loci = self.all.iter().map(|kmer| kmer.loci);
            loci.filter(|loci| (2..=most).contains(loci)).sum::<usize>()
        };
        let allowed = HITS + read.len() / LETTERS_PER_HIT;
        let limits = [64, 32, 16, 8, 4, 2];
        self.most_loci = limits.into_iter().find(|&most| hits(most) <= allowed).unwrap_or(1);
        for (starts, most) in [(&mut self.unique, 1), (&mut self.followed, self.most_loci)] {
            starts.clear();
            starts.extend(self.all.iter().filter(|kmer| kmer.loci <= most).map(|kmer| kmer.start));
        }
    }

    /// Whether no k-mer has several loci.
    pub fn are_unique(&self) -> bool {
        self.unique.len() == self.all.len()
    }

    /// The first of some k-mers that lies within a part of the read.
    fn first_in(&self, starts: &[usize], part: &Range<usize>) -> Option<usize> {
        let first = starts.get(starts.partition_point(|&start| start < part.start));
        first.copied().filter(|start| start + self.k <= part.end)
    }

    /// Whether a part of the read holds a k-mer with one locus, and so has no other itself.
    pub fn has_unique(&self, part: &Range<usize>) -> bool {
        self.first_in(&self.unique, part).is_some()
    }

    /// The followed k-mers that fit side by side in a part of the read. A place to which none leads differs in so many letters.
    pub fn certainty(&self, part: &Range<usize>) -> u8 {
        let next = |start: &usize| self.first_in(&self.followed, &(start + self.k..part.end));
        std::iter::successors(self.first_in(&self.followed, part), next).take(MAX_CERTAINTY).count()
            as u8
    }

    /// The most letters that a match around the k-mer at `start` can have at a second locus: it holds no k-mer with only one.
    fn longest_rival(&self, start: usize, read_len: usize) -> usize {
        let (before, after) =
            self.unique.split_at(self.unique.partition_point(|&other| other < start));
        let from = before.last().map_or(0, |last| last + 1);
        after.first().map_or(read_len, |next| next + self.k - 1) - from
    }

    /// Appends an anchor at each locus that is followed. `lifted_len` gives the length of a lifted MEM that holds a k-mer, if one
    /// does. Only loci that may rival that MEM are then wanted.
    pub fn hits(
        &self,
        read: &PackedRead,
        lifted_len: impl Fn(Range<usize>) -> Option<usize>,
        anchors: &mut Vec<Anchor>,
    ) {
        for &Kmer { start, landmark, loci, .. } in &self.all {
            let is_needless =
                |len| loci == 1 || !is_reseed_length(self.longest_rival(start, read.len()), len);
            if loci == 0
                || loci > self.most_loci
                || lifted_len(start..start + self.k).is_some_and(is_needless)
            {
                continue;
            }
            for table in read.coordinates.tables() {
                let hit = |entry| read.hit(table, (start, landmark), entry, max_mismatches(table));
                let hits = table.entries_of(landmark.hash).filter_map(hit);
                let is_tandem = loci > 1;
                anchors.extend(hits.map(|hit| Anchor { is_tandem, ..read.widened(hit) }));
            }
        }
    }
}
