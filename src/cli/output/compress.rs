//! Compression in independent pieces, which any thread can make and which are one file when joined.

use libdeflater::{CompressionLvl, Compressor};

/// The content of a BGZF block, as in htslib: it fits 64 KiB even if it does not compress.
const BLOCK_CONTENT: usize = 0xff00;
/// A gzip header with the `BC` field, whose value follows: the block's length less one.
const BLOCK_HEADER: [u8; 16] = [0x1f, 0x8b, 8, 4, 0, 0, 0, 0, 0, 0xff, 6, 0, b'B', b'C', 2, 0];
/// Compressing takes longer than searching, so the levels are fast ones.
const DEFLATE_LEVEL: i32 = 1;
const ZSTD_LEVEL: i32 = 1;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Compression {
    None,
    /// Gzip in the blocks that `samtools faidx`, `tabix` and BAM need.
    Bgzf,
    Zstd,
}

impl Compression {
    /// Replaces bytes by their compressed form.
    pub fn encode(self, bytes: &mut Vec<u8>) {
        let encoded = match self {
            _ if bytes.is_empty() => return,
            Self::None => return,
            Self::Bgzf => bgzf_blocks(bytes),
            Self::Zstd => zstd_frame(bytes),
        };
        // The buffer keeps its capacity, for the next batch.
        bytes.clear();
        bytes.extend(encoded);
    }

    /// What ends a file, and makes an empty one valid.
    pub fn end(self) -> Vec<u8> {
        match self {
            Self::None => Vec::new(),
            // The end-of-file marker of the SAM specification, section 4.1.2.
            Self::Bgzf => [&BLOCK_HEADER[..], &[27, 0, 3, 0], &[0; 8]].concat(),
            Self::Zstd => zstd_frame(b""),
        }
    }
}

fn bgzf_blocks(bytes: &[u8]) -> Vec<u8> {
    let mut compressor =
        Compressor::new(CompressionLvl::new(DEFLATE_LEVEL).expect("a valid level"));
    let mut deflated = vec![0; compressor.deflate_compress_bound(BLOCK_CONTENT)];
    let mut blocks = Vec::new();
    for content in bytes.chunks(BLOCK_CONTENT) {
        let len = compressor.deflate_compress(content, &mut deflated).expect("within the bound");
        let trailer = [crc32fast::hash(content), content.len() as u32].map(u32::to_le_bytes);
        let block_len = BLOCK_HEADER.len() + size_of::<u16>() + len + size_of_val(&trailer);
        blocks.extend(BLOCK_HEADER);
        blocks.extend(((block_len - 1) as u16).to_le_bytes());
        blocks.extend(&deflated[..len]);
        blocks.extend(trailer.as_flattened());
    }
    blocks
}

fn zstd_frame(bytes: &[u8]) -> Vec<u8> {
    let compress = |mut compressor: zstd::bulk::Compressor| {
        compressor.include_checksum(true)?;
        compressor.compress(bytes)
    };
    zstd::bulk::Compressor::new(ZSTD_LEVEL).and_then(compress).expect("only memory can run out")
}

#[cfg(test)]
mod tests {
    use std::io::Read;

    use super::*;

    #[test]
    fn joined_pieces_decompress_to_the_whole() {
        let mut rng = fastrand::Rng::with_seed(50);
        for alphabet in [4, 255] {
            let lens = [0, 1, BLOCK_CONTENT, BLOCK_CONTENT + 1, rng.usize(..200_000)];
            let pieces = lens.map(|len| (0..len).map(|_| rng.u8(..=alphabet)).collect::<Vec<_>>());
            let file = |compression: Compression| {
                let mut pieces = pieces.clone();
                pieces.iter_mut().for_each(|piece| compression.encode(piece));
                [pieces.concat(), compression.end()].concat()
            };
            assert!(zstd::decode_all(&file(Compression::Zstd)[..]).unwrap() == pieces.concat());

            // Each block is found by its stated length alone.
            let bgzf = file(Compression::Bgzf);
            let mut content = Vec::new();
            let mut rest = &bgzf[..];
            while let Some([.., low, high]) = rest.first_chunk::<18>() {
                let block = rest.split_off(..=usize::from(u16::from_le_bytes([*low, *high])));
                flate2::read::GzDecoder::new(block.unwrap()).read_to_end(&mut content).unwrap();
            }
            assert!(rest.is_empty() && content == pieces.concat());
        }
    }
}
