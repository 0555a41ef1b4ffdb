//! A record of BAM or SAM, and what its flags say.

use noodles_sam::alignment::record::Flags;

use super::Mate;

/// One record of BAM or SAM, mapped or not.
pub struct SamRecord {
    pub fields: Box<dyn noodles_sam::alignment::Record + Send + Sync>,
    /// The record as a BAM file has it, if it is from one and the reader keeps all records.
    pub bam_bytes: Option<Box<[u8]>>,
    pub flags: Flags,
    /// The number of primary records in the file up to this one, itself included.
    pub place: u64,
    /// Whether it is in the same group as the record before.
    pub(super) joins: bool,
}

impl SamRecord {
    pub(super) fn new(
        fields: impl noodles_sam::alignment::Record + Send + Sync + 'static,
    ) -> Option<Self> {
        let flags = fields.flags().ok()?;
        Some(Self { fields: Box::new(fields), bam_bytes: None, flags, place: 0, joins: false })
    }

    pub fn name(&self) -> &[u8] {
        self.fields.name().map_or(b"*", |name| name)
    }

    pub fn is_primary(&self) -> bool {
        !self.flags.intersects(Flags::SECONDARY | Flags::SUPPLEMENTARY)
    }

    /// Which mate the flags say that it is. Without 0x1, the other bits say nothing.
    pub fn mate(&self) -> Mate {
        let bits = self.flags & (Mate::First.flags() | Mate::Second.flags());
        [Mate::First, Mate::Second]
            .into_iter()
            .find(|mate| mate.flags() == bits)
            .unwrap_or(Mate::Alone)
    }
}

impl Mate {
    /// The bits that say which read of a pair this is.
    pub fn flags(self) -> Flags {
        match self {
            Self::Alone => Flags::empty(),
            Self::First => Flags::SEGMENTED | Flags::FIRST_SEGMENT,
            Self::Second => Flags::SEGMENTED | Flags::LAST_SEGMENT,
        }
    }
}
