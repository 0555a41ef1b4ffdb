//! The distinct *loci* of MEMs: the places on the reference to which their occurrences lift.
//!
//! Where one locus is wanted, the occurrence that the search came by gives it, unless that is novel. Otherwise the
//! occurrences are located and lifted until there are enough loci.

use std::collections::BTreeMap;

use super::matches::Mem;
use super::positions::{Occurrence, Strand};
use crate::error::{Error, Result};
use crate::index::{Coordinates, Index};

/// A MEM with more occurrences is located by itself, so that this can stop early.
const MAX_BATCHED: u64 = 1 << 12;

#[derive(Clone, Copy)]
pub struct Locus {
    /// Where the leftmost of the bases that lift lies.
    pub place: Occurrence,
    /// One past the rightmost base that follows it in order on the reference.
    pub end: u64,
}

/// The locus of an occurrence of `len` letters, unless all of them are novel.
#[inline]
fn locus_of(coordinates: Coordinates, place: Occurrence, len: usize) -> Option<Locus> {
    let blocks = coordinates.blocks(place.sequence, place.start..place.start + len as u64);
    let loci = blocks.map(|block| {
        let is_reverse = block.is_reverse != (place.strand == Strand::Reverse);
        let strand = if is_reverse { Strand::Reverse } else { Strand::Forward };
        let sequence = coordinates.sequence_of(block.target);
        Locus {
            place: Occurrence { sequence, start: block.target_start, strand },
            end: block.target_end(),
        }
    });
    loci.reduce(|one, other| {
        let (left, right) = if one.place < other.place { (one, other) } else { (other, one) };
        let follows = (left.place.sequence, left.place.strand)
            == (right.place.sequence, right.place.strand)
            && right.place.start <= left.end + len as u64;
        Locus { end: if follows { left.end.max(right.end) } else { left.end }, ..left }
    })
}

/// Passes `visit` each MEM's number and up to `limit` of its loci, in their order on the reference. `coordinates` are lifted.
pub fn for_each_loci<E>(
    index: &Index,
    coordinates: Coordinates,
    mems: &[Mem],
    limit: u64,
    mut visit: impl FnMut(usize, &[Locus]) -> std::result::Result<(), E>,
) -> std::result::Result<(), E> {
    let firsts = index.locate_many(mems, 1);
    let firsts: Vec<_> =
        firsts.map(|(number, place)| locus_of(coordinates, place, mems[number].len())).collect();
    let is_settled =
        |mem: &Mem, first: &Option<Locus>| mem.count == 1 || limit == 1 && first.is_some();
    let batched = mems
        .iter()
        .zip(&firsts)
        .filter(|(mem, first)| !is_settled(mem, first) && mem.count <= MAX_BATCHED);
    let mut batched =
        index.locate_many(batched.map(|(mem, _)| mem), u64::MAX).map(|(_, place)| place);
    for (number, (mem, first)) in mems.iter().zip(&firsts).enumerate() {
        if is_settled(mem, first) {
            visit(number, first.as_slice())?;
            continue;
        }
        let mut loci = BTreeMap::new();
        // Returns whether more are wanted.
        let mut add = |place| {
            if (loci.len() as u64) < limit
                && let Some(locus) = locus_of(coordinates, place, mem.len())
            {
                loci.entry(locus.place).or_insert(locus);
            }
            (loci.len() as u64) < limit
        };
        if mem.count <= MAX_BATCHED {
            batched.by_ref().take(mem.count as usize).for_each(|place| _ = add(place));
        } else {
            index.locate(mem).all(add);
        }
        visit(number, &Vec::from_iter(loci.into_values()))?;
    }
    Ok(())
}

impl Index {
    /// Up to `limit` of the distinct places on the index's reference to which a MEM's occurrences lift, as `memfind query --lift`
    /// lists them. Each `start` is that of the leftmost base that lifts. A MEM that is novel wherever it occurs has none.
    ///
    /// ```
    /// use memfind::{IndexBuilder, Search};
    ///
    /// let chr1 = "GGCTTAACGATCCGTAGATTACAGGCTAATCGCCATGTTAGCAAGTCCGATTGACCTAGA";
    /// let builder = IndexBuilder::new().reference("ref#0").add_sequence("ref#0#chr1", chr1)?;
    /// let index = builder.add_sequence("sample#1#contig", &chr1[10..])?.build()?;
    /// let matches = index.search(&[&chr1[25..55]], &Search::new(20))?;
    /// let mem = matches.per_read().flatten().next().unwrap();
    /// let loci = index.loci(mem, u64::MAX)?;
    /// assert_eq!((mem.count(), loci.len()), (2, 1));
    /// assert_eq!((index.reference_name(loci[0].sequence).unwrap(), loci[0].start), (&b"chr1"[..], 25));
    /// # Ok::<(), memfind::Error>(())
    /// ```
    ///
    /// # Errors
    /// [`Error::Input`] if the index has no reference, or its shards have different ones, and [`Error::ForeignMem`] if
    /// another index found the MEM.
    pub fn loci(&self, mem: &Mem, limit: u64) -> Result<Vec<Occurrence>> {
        if !self.has_found(mem) {
            return Err(Error::ForeignMem);
        }
        let coordinates = Coordinates::lifted(&self.sequences)?.required()?;
        let mut places = Vec::new();
        for_each_loci(
            self,
            coordinates,
            std::slice::from_ref(mem),
            limit,
            |_, loci| -> Result<()> {
                places.extend(loci.iter().take(limit as usize).map(|locus| locus.place));
                Ok(())
            },
        )?;
        Ok(places)
    }
}
