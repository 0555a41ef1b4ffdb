//! The reference itself, and reading it back. A *segment* is a maximal stretch of bases in one sequence.

use std::ops::Range;

use super::{Catalog, Groups, Labelling, Lift, LocusTable};
use crate::accel::LabelMap;
use crate::grammar::Grammar;
use crate::seq::{DnaBuf, LETTERS, Packed, Position};

/// The letters that are worth extracting from the grammar at a time.
pub const EXTRACTED: u64 = 1 << 20;

/// The whole reference. Everything else in an index is derived from it.
#[derive(Clone)]
pub struct Reference {
    pub catalog: Catalog,
    pub grammar: Grammar,
    /// `None` if the sequences' names tell their genomes and labels.
    pub given_labelling: Option<Labelling>,
    /// `None` if the names and the genomes tell the assemblies.
    pub given_assemblies: Option<Groups>,
    /// `None` unless one assembly is the reference of the others.
    pub lift: Option<Lift>,
    /// Made with the lift, by the build.
    pub loci: Option<LocusTable>,
    /// The length of the text.
    len: u64,
}

impl Reference {
    pub fn new(catalog: Catalog, grammar: Grammar, given_labelling: Option<Labelling>) -> Self {
        let len = catalog.text_len();
        Self {
            len,
            catalog,
            grammar,
            given_labelling,
            given_assemblies: None,
            lift: None,
            loci: None,
        }
    }

    pub fn labelling(&self) -> Labelling {
        self.given_labelling.clone().unwrap_or_else(|| Labelling::from_names(&self.catalog))
    }

    /// The length of one strand of the text: the paper's n.
    #[inline(always)]
    pub fn len(&self) -> u64 {
        self.len
    }

    /// The position after both strands, where no letter matches.
    #[inline(always)]
    pub fn end(&self) -> Position {
        Position(2 * self.len)
    }

    #[inline(always)]
    pub fn is_forward(&self, position: Position) -> bool {
        position.0 < self.len
    }

    /// The position on the other strand that faces `position`, as a boundary between letters.
    #[inline(always)]
    pub fn mirror(&self, position: Position) -> Position {
        self.end().saturating_sub(position.0)
    }

    /// The segment that holds a letter of either strand, or its complement.
    #[inline(always)]
    pub fn segment_at(&self, position: Position) -> usize {
        self.catalog.segment_at(position.min(self.mirror(position + 1)).0)
    }

    /// The positions of that segment, on the same strand.
    #[inline(always)]
    pub fn segment_around(&self, position: Position) -> Range<Position> {
        let forward = self.catalog.segment(self.segment_at(position));
        let forward = Position(forward.start)..Position(forward.end);
        let reverse = self.mirror(forward.end)..self.mirror(forward.start);
        std::hint::select_unpredictable(self.is_forward(position), forward, reverse)
    }

    /// The sequence that holds a position of either strand.
    #[inline(always)]
    pub fn sequence_at(&self, position: Position) -> usize {
        self.catalog.sequence_of(self.segment_at(position))
    }

    /// What [`Self::label_at`] needs.
    pub fn label_map(&self, labels: &Groups) -> LabelMap {
        let catalog = &self.catalog;
        let segments = (0..catalog.segment_count()).map(|segment| {
            (catalog.segment(segment).start, labels.number_of(catalog.sequence_of(segment)) as u32)
        });
        LabelMap::new(segments, self.len)
    }

    /// The label of a position of either strand.
    #[inline(always)]
    pub fn label_at(&self, position: Position, labels: &Groups, map: &LabelMap) -> usize {
        let forward = position.min(self.mirror(position + 1));
        map.get(forward.0).unwrap_or_else(|| labels.number_of(self.sequence_at(position)))
    }

    /// A stretch of one strand.
    pub fn extract(&self, range: Range<u64>) -> DnaBuf {
        if range.start < self.len {
            return self.grammar.extract(range);
        }
        let mirror = |position| self.mirror(Position(position)).0;
        self.grammar.extract(mirror(range.end)..mirror(range.start)).revcomp()
    }

    /// Part of a sequence in upper case, with N for the letters that match nothing.
    pub fn letters(&self, sequence: usize, part: Range<u64>) -> Vec<u8> {
        let mut letters = Vec::new();
        self.codes(sequence, part, &mut letters);
        letters.iter_mut().for_each(|code| *code = LETTERS[usize::from(*code)]);
        letters
    }

    /// Replaces `codes` by those of part of a sequence, a byte for each.
    pub fn codes(&self, sequence: usize, part: Range<u64>, codes: &mut Vec<u8>) {
        self.catalog.fill_codes(sequence, part, codes, |_, start, codes| {
            match self.grammar.flat_text() {
                Some(text) => text.unpack(start, codes),
                None => self
                    .grammar
                    .extract(start..start + codes.len() as u64)
                    .packed()
                    .unpack(0, codes),
            }
        });
    }

    /// Part of a sequence at two bits a letter, with A for the letters that match nothing.
    pub fn packed(&self, sequence: usize, part: Range<u64>) -> DnaBuf {
        let mut letters = DnaBuf::default();
        for (offset, text) in self.catalog.bases_in(sequence, part.clone()) {
            letters.append(Packed(&[]), 0, offset - part.start - letters.len());
            let bases = self.grammar.extract(text);
            if bases.len() == part.end - part.start {
                return bases;
            }
            letters.append(bases.packed(), 0, bases.len());
        }
        letters.append(Packed(&[]), 0, part.end - part.start - letters.len());
        letters
    }

    /// Whether `self` holds the sequences of `source`, under their names or with `prefix` before them.
    pub fn was_built_from(&self, source: &Self, prefix: &[u8]) -> bool {
        let named_with = |prefix| {
            (0..self.catalog.len()).all(|sequence| {
                self.catalog.name(sequence).strip_suffix(source.catalog.name(sequence))
                    == Some(prefix)
            })
        };
        let part = |reference: &Self, start: u64| {
            reference.extract(start..reference.len.min(start + EXTRACTED)).into_words()
        };
        self.catalog.same_layout(&source.catalog)
            && (named_with(&b""[..]) || named_with(prefix))
            && (0..self.len)
                .step_by(EXTRACTED as usize)
                .all(|start| part(self, start) == part(source, start))
    }
}
