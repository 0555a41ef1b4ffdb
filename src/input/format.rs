//! Telling a file's format by the start of its decoded content.

/// UTF-8's byte-order mark.
pub const BOM: [u8; 3] = *b"\xef\xbb\xbf";
pub const BAM_MAGIC: [u8; 4] = *b"BAM\x01";
pub const BCF_MAGIC: &[u8] = b"BCF\x02";

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Format {
    /// FASTA or FASTQ.
    #[default]
    Text,
    Sam,
    Bam,
}

impl Format {
    /// The format, or else what the file is and what to do with it.
    pub fn of(start: &[u8]) -> Result<Self, &'static str> {
        let text = start.strip_prefix(&BOM).unwrap_or(start).trim_ascii_start();
        if start.starts_with(&BAM_MAGIC) {
            return Ok(Self::Bam);
        } else if is_sam(text) {
            return Ok(Self::Sam);
        }
        // These get mistaken for sequence. The parser refuses any other file as binary, or as having no header.
        Err(match text {
            _ if start.starts_with(&crate::index::MAGIC) => {
                "a memfind index, not sequence; give an index as the reference (after -x), and as an uncompressed regular file"
            }
            [b'C', b'R', b'A', b'M', 2 | 3, ..] => {
                "CRAM; pipe it in, as with `samtools view -u -T ref.fa reads.cram | memfind classify -x genomes.mfi`"
            }
            [0x43, 0x27, 0x41, 0x1a, ..] => "2bit; convert it with `twoBitToFa`",
            _ if text.starts_with(b"LOCUS  ") => "GenBank; convert it to FASTA first",
            _ if start.get(257..262) == Some(b"ustar") && start[..257].contains(&0) => {
                "a tar archive; unpack it first"
            }
            // An AGC archive has no signature. Its parts are zstd frames, each after a number that starts with its own length.
            [0..=4, ..] if memchr::memmem::find(start, b"\x28\xb5\x2f\xfd").is_some() => {
                "binary data, most likely an AGC archive; pipe it in, as with `agc getcol genomes.agc | memfind index -o genomes.mfi -`"
            }
            _ if is_gfa(text) => "a GFA graph, which can be a reference, but holds no reads",
            _ if text.starts_with(b"##fileformat=VCF") || start.starts_with(BCF_MAGIC) => {
                "a file of variants; give it with its reference, as in `memfind index ref.fa --vcf FILE`"
            }
            _ => return Ok(Self::Text),
        })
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

/// Whether the start of a stream is that of GFA.
pub fn holds_gfa(start: &[u8]) -> bool {
    let text = start.strip_prefix(&BOM).unwrap_or(start).trim_ascii_start();
    is_gfa(text) && !is_sam(text)
}

fn is_gfa(text: &[u8]) -> bool {
    let first = lines(text).find(|line| !line.starts_with(b"#")).unwrap_or_default();
    matches!(fields(first)[..], [b"H", ..] | [b"S" | b"L" | b"P" | b"W", _, _, ..])
}
