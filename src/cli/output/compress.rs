//! Compression in independent pieces, which any thread can make and which are one file when joined.

use std::io::Write;

use noodles_bgzf::io::writer::{Builder, CompressionLevel};

/// Compressing takes longer than searching, so the levels are fast ones.
const DEFLATE_LEVEL: CompressionLevel = CompressionLevel::FAST;
const ZSTD_LEVEL: i32 = 1;
const IN_MEMORY: &str = "only memory can run out";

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
            Self::Bgzf => {
                Builder::default().build_from_writer(Vec::new()).finish().expect(IN_MEMORY)
            }
            Self::Zstd => zstd_frame(b""),
        }
    }
}

fn bgzf_blocks(bytes: &[u8]) -> Vec<u8> {
    let mut writer =
        Builder::default().set_compression_level(DEFLATE_LEVEL).build_from_writer(Vec::new());
    writer.write_all(bytes).and_then(|()| writer.flush()).expect(IN_MEMORY);
    writer.into_inner()
}

fn zstd_frame(bytes: &[u8]) -> Vec<u8> {
    let compress = |mut compressor: zstd::bulk::Compressor| {
        compressor.include_checksum(true)?;
        compressor.compress(bytes)
    };
    zstd::bulk::Compressor::new(ZSTD_LEVEL).and_then(compress).expect(IN_MEMORY)
}

#[cfg(test)]
mod tests {
    use std::io::Read;

    use super::*;

    #[test]
    fn joined_pieces_decompress_to_the_whole() {
        let mut rng = fastrand::Rng::with_seed(50);
        for alphabet in [4, 255] {
            let lens = [0, 1, 0xff00, 1 << 16, rng.usize(..200_000)];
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
