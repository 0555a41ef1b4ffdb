//! Which of a read's tags still hold when it is aligned anew.

use crate::report::tags::Tags;

/// Those that describe an alignment or a mate's: the specification's, and those of bwa, minimap2, Bowtie 2, STAR,
/// samtools and memfind.
const OF_ALIGNMENT: &str = "AM AS BQ CC CG CP H0 H1 H2 HI IH MC MD MQ NH NM OA OC OP PG PQ SA SM TS UQ \
    X0 X1 XA XG XM XN XO XS XT YF YS YT jI jM nM pa uT \
    cg cm cs ct de dv mc mg ms nn rl s1 s2 tp zd";
/// Base modifications, which count along the whole read.
const OF_WHOLE_READ: &str = "MM ML MN Mm Ml";

fn is_among(tag: &[u8], names: &str) -> bool {
    names.as_bytes().chunks(3).any(|name| name[..2] == tag[..2])
}

/// The tags in a read's comment, if it is nothing but tags, less those of an old alignment.
pub fn of_comment(comment: &[u8]) -> Vec<&[u8]> {
    let mut kept: Vec<&[u8]> = Vec::new();
    if !comment.is_empty() && Tags::of_comment(comment).is_some() {
        for tag in comment.split(|&byte| byte == b'\t') {
            // With other types than minimap2's, these two are a sequencer's.
            let is_old =
                is_among(tag, OF_ALIGNMENT) || tag.starts_with(b"ts:A") || tag.starts_with(b"ds:Z");
            if !is_old && kept.iter().all(|known| known[..2] != tag[..2]) {
                kept.push(tag);
            }
        }
    }
    kept
}

pub fn needs_whole_read(tag: &[u8]) -> bool {
    is_among(tag, OF_WHOLE_READ)
}
