//! SAM and BAM. The [`writer`] encodes a record's [`fields`], or a copy of an input's record, as either.

pub mod alignments;
mod fields;
pub mod mems;
mod read_group;
mod reads;
pub mod tags;
mod writer;

use std::borrow::Cow;
use std::io;

use fields::Fields;
use noodles_sam::alignment::record::Flags;
use noodles_sam::alignment::record::data::field::Tag;
pub use read_group::ReadGroup;
pub use reads::{ReadWriter, SamSettings};
pub use writer::{Encoding, SamWriter};

use super::{Out, escape, has_reserved};
use crate::input::{Mate, Record, excerpt};

/// The header of a file whose records are grouped by read starts with this.
pub const FIRST_LINE: &[u8] = b"@HD\tVN:1.6\tSO:unsorted\tGO:query\n";
const MAX_QNAME: usize = 254;

/// Whether a reference's name breaks the rule of the SAM specification, section 1.2.1.
pub fn is_forbidden_name(name: &[u8]) -> bool {
    matches!(name, [b'*' | b'=', ..])
        || name.iter().any(|byte| !byte.is_ascii_graphic() || b"\\,\"'`()[]{}<>".contains(byte))
}

/// Points out the first read whose name [`read_name`] cuts.
pub fn cut_name_warning(records: &[Record]) -> Option<String> {
    let mut names = records.iter().filter(|read| read.mate != Mate::Second).map(Record::pair_name);
    let is_long =
        |name: &[u8]| name.len() * "%XX".len() > MAX_QNAME && escaped(name).len() > MAX_QNAME;
    Some(format!(
        "read names, such as {}, are cut to the {MAX_QNAME} bytes that SAM and BAM allow",
        excerpt(&names.find(|name| is_long(name))?)
    ))
}

/// Whether SAM would take a byte of a name for something else.
fn is_reserved(at: usize, byte: u8) -> bool {
    byte.is_ascii_control() || at == 0 && b"@*=".contains(&byte)
}

fn escaped(name: &[u8]) -> Vec<u8> {
    let mut escaped = Vec::with_capacity(name.len());
    escape(&mut escaped, name, is_reserved);
    escaped
}

/// The name that the records of a read or pair have.
fn read_name<'a>(fragment: &[Record<'a>]) -> Cow<'a, [u8]> {
    let name = fragment[0].pair_name();
    if name.len() <= MAX_QNAME && !has_reserved(&name, is_reserved) {
        return name;
    }
    let mut name = escaped(&name);
    name.truncate(MAX_QNAME);
    name.into()
}

/// Writes a read or pair of FASTA or FASTQ as unmapped. A comment that is not all tags goes into the tag `CO`.
pub fn write_unaligned(out: &mut Out, writer: &SamWriter, fragment: &[Record]) -> io::Result<()> {
    let name = read_name(fragment);
    fragment.iter().try_for_each(|read| {
        let mut flags = Flags::UNMAPPED | read.mate.flags();
        flags.set(Flags::MATE_UNMAPPED, read.mate != Mate::Alone);
        let as_comment = || [(Tag::COMMENT, tags::string(read.comment()))].into_iter().collect();
        let own_tags = tags::of_read(read)?.unwrap_or_else(as_comment);
        let Record { letters, qualities, .. } = *read;
        writer.write(
            out,
            &Fields { name: &name, flags, letters, qualities, own_tags, ..Fields::default() },
        )
    })
}
