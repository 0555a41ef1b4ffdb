//! The header of BAM or SAM. It stays text, because noodles refuses headers that samtools reads and real programs write,
//! such as those with two `@PG` lines of one ID.

/// What comes before a file's records.
#[derive(Clone, Default, PartialEq, Eq)]
pub struct Header {
    pub text: Vec<u8>,
    /// The reference sequences' names and lengths.
    pub references: Vec<(Vec<u8>, u32)>,
}

impl Header {
    /// That of a SAM file. An `@SQ` line that lacks a name, or a length that BAM can hold, gives no reference.
    pub fn from_sam(text: Vec<u8>) -> Self {
        let header = Self { text, references: Vec::new() };
        let reference = |line: HeaderLine| {
            let len = std::str::from_utf8(line.value("LN:")?).ok()?.parse().ok()?;
            Some((line.value("SN:")?.to_vec(), len))
        };
        Self { references: header.lines("@SQ").filter_map(reference).collect(), ..header }
    }

    /// The lines of one kind, such as `@PG`.
    pub fn lines<'a>(&'a self, kind: &'a str) -> impl Iterator<Item = HeaderLine<'a>> {
        let lines = self.text.split(|byte| b"\r\n".contains(byte));
        let fields =
            lines.filter_map(|line| line.strip_prefix(kind.as_bytes())?.strip_prefix(b"\t"));
        fields.map(HeaderLine)
    }

    /// The values of a tag, such as `ID:`, in the lines of one kind.
    pub fn values<'a>(&'a self, kind: &'a str, tag: &'a str) -> impl Iterator<Item = &'a [u8]> {
        self.lines(kind).filter_map(|line| line.value(tag))
    }
}

/// The fields of a line of the header.
pub struct HeaderLine<'a>(pub &'a [u8]);

impl<'a> HeaderLine<'a> {
    pub fn value(&self, tag: &str) -> Option<&'a [u8]> {
        self.0.split(|&byte| byte == b'\t').find_map(|field| field.strip_prefix(tag.as_bytes()))
    }
}
