//! Turning a stream's bytes into records, whatever their format. A failure is its cause, in words.

use super::alignments::{BamParser, Collator, SamParser};
use super::mates::Neighbours;
use super::text::TextParser;
use super::{Format, Role};

pub enum Parser {
    Text(TextParser),
    Sam(SamParser),
    Bam(BamParser),
}

impl Parser {
    /// With `pairs`, the mates in BAM or SAM come side by side.
    pub fn new(format: Format, role: Role, pairs: Option<Neighbours>) -> Self {
        let collator = Collator::new(role, pairs);
        match format {
            Format::Text => Self::Text(TextParser::new(role)),
            Format::Sam => Self::Sam(SamParser::new(collator)),
            Format::Bam => Self::Bam(BamParser::new(collator)),
        }
    }

    pub fn feed(&mut self, bytes: &[u8]) -> Result<(), String> {
        match self {
            Self::Text(text) => text.feed(bytes),
            Self::Sam(sam) => sam.feed(bytes),
            Self::Bam(bam) => bam.feed(bytes),
        }
    }

    pub fn finish(&mut self) -> Result<(), String> {
        match self {
            Self::Text(text) => text.finish(),
            Self::Sam(sam) => sam.finish(),
            Self::Bam(bam) => bam.finish(),
        }
    }

    /// For BAM and SAM, what has the records.
    pub fn collator(&mut self) -> Option<&mut Collator> {
        match self {
            Self::Text(_) => None,
            Self::Sam(sam) => Some(&mut sam.collator),
            Self::Bam(bam) => Some(&mut bam.collator),
        }
    }

    /// The number of records not yet taken, the unfinished one included, and that one's name.
    pub fn place(&self) -> (u64, Option<&[u8]>) {
        match self {
            Self::Text(text) => text.place(),
            Self::Sam(sam) => (sam.collator.pending(), None),
            Self::Bam(bam) => (bam.collator.pending(), None),
        }
    }

    pub fn take_warning(&mut self) -> Option<String> {
        match self {
            Self::Text(text) => text.warning.take(),
            Self::Sam(sam) => sam.warning.take(),
            Self::Bam(_) => None,
        }
    }
}
