//! Telling a stream's format by its first bytes, and undoing its compression or UTF-16.

use std::fs::File;
use std::io::{self, Cursor, Read};
use std::path::Path;
use std::sync::Arc;

pub type Stream = Box<dyn Read + Send>;

/// Enough bytes to tell every format, and short reads from long ones.
pub const PEEK: usize = 4096;

/// The first bytes of a stream, and the whole stream. A failure comes up again where it happened.
pub fn peek(mut stream: Stream, len: usize) -> (Vec<u8>, Stream) {
    struct Failed(Option<io::Error>);
    impl Read for Failed {
        fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
            Err(self.0.take().unwrap_or_else(|| io::ErrorKind::InvalidData.into()))
        }
    }
    let mut start = Vec::new();
    if let Err(error) = stream.by_ref().take(len as u64).read_to_end(&mut start) {
        stream = Box::new(Failed(Some(error)));
    }
    (start.clone(), Box::new(Cursor::new(start).chain(stream)))
}

/// Decodes gzip members one after another.
pub fn gunzip(stream: Stream) -> Stream {
    Box::new(flate2::bufread::MultiGzDecoder::new(io::BufReader::with_capacity(1 << 18, stream)))
}

/// Decodes a gzip file on a third of the threads, if there are too many for one to feed.
pub fn gunzip_in_parallel(file: &Arc<File>) -> Option<Stream> {
    let workers = Some(rayon::current_num_threads() / 3).filter(|&workers| workers >= 2)?;
    let decoder = rapidgzip_core::Decoder::builder().decoder_threads(workers).build().ok()?;
    Some(Box::new(decoder.reader(file.clone()).ok()?))
}

/// A decoder for a stream that starts with `start`, and the format's name; or the stream as it is.
pub fn decode(start: &[u8], stream: Stream) -> io::Result<(Stream, Option<&'static str>)> {
    Ok(match start {
        [0x1f, 0x8b, ..] => (gunzip(stream), Some("gzip")),
        [b'B', b'Z', b'h', b'1'..=b'9', ..] => {
            (Box::new(bzip2::read::MultiBzDecoder::new(stream)), Some("bzip2"))
        }
        [0xfd, b'7', b'z', b'X', b'Z', 0, ..] => {
            (Box::new(liblzma::read::XzDecoder::new_multi_decoder(stream)), Some("xz"))
        }
        [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => {
            let mut decoder = zstd::Decoder::new(stream)?;
            decoder.window_log_max(31)?;
            (Box::new(decoder), Some("zstd"))
        }
        [0xff, 0xfe, ..] | [0xfe, 0xff, ..] => {
            (Box::new(encoding_rs_io::DecodeReaderBytes::new(stream)), Some("UTF-16"))
        }
        _ => (stream, None),
    })
}

/// The content of any text file, with its compression or UTF-16 undone.
pub fn open_decoded(path: &Path) -> io::Result<impl io::BufRead + use<>> {
    let file: Stream =
        if path == Path::new("-") { Box::new(io::stdin()) } else { Box::new(File::open(path)?) };
    let (start, stream) = peek(file, PEEK);
    Ok(io::BufReader::new(decode(&start, stream)?.0))
}

/// Whether bytes are plain text or BAM, with nothing left to decode.
pub fn is_plain(start: &[u8]) -> bool {
    matches!(decode(start, Box::new(io::empty())), Ok((_, None)))
}

/// Says what a file is, if it is something that gets mistaken for sequence.
pub fn other_format(start: &[u8]) -> Option<&'static str> {
    let known: [(&[u8], &str); 10] = [
        (
            &crate::index::MAGIC,
            "a memfind index, not sequence; an index goes after -x, as an uncompressed regular file",
        ),
        (b"LOCUS  ", "GenBank; convert it to FASTA first"),
        (b"ID   ", "EMBL; convert it to FASTA first"),
        (b"@HD\tVN:", "SAM; pipe it through `samtools fastq`"),
        (b"@SQ\tSN:", "SAM; pipe it through `samtools fastq`"),
        (b"CRAM\x02", "CRAM; pipe it through `samtools fastq`"),
        (b"CRAM\x03", "CRAM; pipe it through `samtools fastq`"),
        (b"##fileformat=VCF", "VCF, not sequence"),
        (b"##gff-version", "GFF; extract its sequences as FASTA first"),
        (b"PK\x03\x04", "a zip archive; unpack it first"),
    ];
    let start = start.strip_prefix(b"\xef\xbb\xbf").unwrap_or(start).trim_ascii_start();
    known.into_iter().find(|(magic, _)| start.starts_with(magic)).map(|(_, what)| what)
}
