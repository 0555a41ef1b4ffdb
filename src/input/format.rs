//! Telling a file's format by the start of its decoded content.

/// UTF-8's byte-order mark.
pub const BOM: [u8; 3] = *b"\xef\xbb\xbf";
pub const BAM_MAGIC: [u8; 4] = *b"BAM\x01";

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Format {
    /// FASTA or FASTQ.
    #[default]
    Text,
    Sam,
    Bam,
}

const CRAM: &str = "CRAM; pipe it in, as with `samtools view -u -T ref.fa reads.cram | memfind classify -x genomes.mfi`";
const AGC: &str = "binary data, most likely an AGC archive; pipe it in, as with `agc getcol genomes.agc | memfind index -o genomes.mfi -`";

/// Files that get mistaken for sequence, by their first bytes.
const OTHERS: [(&[u8], &str); 22] = [
    (
        &crate::index::MAGIC,
        "a memfind index, not sequence; give an index as the reference (after -x), and as an uncompressed regular file",
    ),
    (b"LOCUS  ", "GenBank; convert it to FASTA first"),
    (b"ID   ", "EMBL; convert it to FASTA first"),
    (b"CRAM\x02", CRAM),
    (b"CRAM\x03", CRAM),
    (b"##fileformat=VCF", "VCF, not sequence"),
    (b"BCF\x02", "BCF, not sequence"),
    (b"##gff-version", "GFF; extract its sequences as FASTA first"),
    (b"##maf", "a MAF alignment; extract its sequences as FASTA first"),
    (b"# STOCKHOLM", "a Stockholm alignment; extract its sequences as FASTA first"),
    (b"CLUSTAL", "a Clustal alignment; extract its sequences as FASTA first"),
    (b"\x43\x27\x41\x1a", "2bit; convert it with `twoBitToFa`"),
    (b"\x1a\x41\x27\x43", "2bit; convert it with `twoBitToFa`"),
    (b"NCBI.sra", "an SRA archive; convert it with `fasterq-dump`"),
    (b"\x89HDF\r\n", "HDF5, such as FAST5; call its bases first"),
    (b"\x8bPOD\r\n", "POD5; call its bases first"),
    (b"PK\x03\x04", "a zip archive; unpack it first"),
    (b"7z\xbc\xaf\x27\x1c", "a 7z archive; unpack it first"),
    (b"Rar!\x1a\x07", "a RAR archive; unpack it first"),
    (b"\x04\x22\x4d\x18", "LZ4; pipe it through `lz4 -dc`"),
    (b"<!DOCTYPE", "a web page, not sequence; its download may have failed"),
    (b"<html", "a web page, not sequence; its download may have failed"),
];

/// Where a tar archive says that it is one, after its first file's name and attributes.
const TAR_MAGIC_AT: usize = 257;

impl Format {
    /// The format, or else what the file is and what to do with it.
    pub fn of(start: &[u8]) -> Result<Self, &'static str> {
        let text = start.strip_prefix(&BOM).unwrap_or(start).trim_ascii_start();
        let tar_magic = start.get(TAR_MAGIC_AT..).unwrap_or_default();
        if start.starts_with(&BAM_MAGIC) {
            Ok(Self::Bam)
        } else if tar_magic.starts_with(b"ustar\0") || tar_magic.starts_with(b"ustar  \0") {
            Err("a tar archive; unpack it first")
        } else if is_sam(text) {
            Ok(Self::Sam)
        } else if let Some((_, what)) = OTHERS.iter().find(|(magic, _)| text.starts_with(magic)) {
            Err(what)
        } else if is_agc(start) {
            Err(AGC)
        } else if is_gfa(text) {
            Err(
                "a GFA graph; write its segments or paths as FASTA first, as with `gfatools gfa2fa`",
            )
        } else {
            Ok(Self::Text)
        }
    }
}

/// Whether the start of a stream is enough to tell that it holds sequence, and in which format.
pub fn tells_format(start: &[u8]) -> bool {
    let text = start.strip_prefix(&BOM).unwrap_or(start).trim_ascii_start();
    let whole_lines = &text[..memchr::memrchr2(b'\n', b'\r', text).unwrap_or(0)];
    // SAM's header and FASTQ differ in their second lines.
    let mut from_header = lines(whole_lines).skip_while(|line| !b"@>".contains(&line[0]));
    start.starts_with(&BAM_MAGIC)
        || from_header.nth(1).is_some()
        || !text.starts_with(b"@") && is_sam(whole_lines)
}

fn lines(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    text.split(|byte| b"\r\n".contains(byte)).filter(|line| !line.is_empty())
}

fn fields(line: &[u8]) -> Vec<&[u8]> {
    line.split(|&byte| byte == b'\t').collect()
}

fn is_sam(text: &[u8]) -> bool {
    let mut lines = lines(text);
    let first = lines.next().unwrap_or_default();
    let is_number = |field: &[u8]| !field.is_empty() && field.iter().all(u8::is_ascii_digit);
    match fields(first)[..] {
        // A FASTQ record may have such a name, but then its letters follow.
        [b"@HD" | b"@SQ" | b"@RG" | b"@PG" | b"@CO", _, ..] => {
            lines.next().is_none_or(|next| next.starts_with(b"@") || next.contains(&b'\t'))
        }
        [[b'@' | b'>' | b';', ..], ..] => false,
        // The rest of a long read's line lies beyond the start.
        [_, flags, _, position, quality, _, ..] => {
            [flags, position, quality].into_iter().all(is_number)
        }
        _ => false,
    }
}

/// An AGC archive has no signature. It is a series of parts, most of them zstd frames, each after a number that
/// starts with its own length in bytes.
fn is_agc(start: &[u8]) -> bool {
    matches!(start, [0..=4, ..]) && memchr::memmem::find(start, b"\x28\xb5\x2f\xfd").is_some()
}

fn is_gfa(text: &[u8]) -> bool {
    let first = lines(text).find(|line| !line.starts_with(b"#")).unwrap_or_default();
    matches!(
        fields(first)[..],
        [b"H"] | [b"H", [_, _, b':', ..], ..] | [b"S" | b"L" | b"P" | b"W", _, _, ..]
    )
}
