//! Undoing a stream's compression or UTF-16, which its first bytes tell.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Cursor, Read};
use std::path::Path;
use std::sync::Arc;

use super::format::tells_format;
use super::pipe::{is_pause, open_file};

pub type Stream = Box<dyn Read + Send>;

/// Enough bytes to tell every format, and short reads from long ones.
const PEEK: usize = 4096;
/// Enough to tell every compression, and BGZF from other gzip.
const LONGEST_SIGNATURE: usize = 18;

/// An empty stream, whose first read gives the error, if there is one.
struct FailOnce(Option<io::Error>);

impl Read for FailOnce {
    fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
        self.0.take().map_or(Ok(0), Err)
    }
}

/// Enough of a stream's first bytes to tell what it holds, and the whole stream.
pub fn peek(stream: Stream) -> (Vec<u8>, Stream) {
    peek_until(stream, PEEK, tells_content)
}

pub fn tells_content(start: &[u8]) -> bool {
    if Codec::of(start).is_some() { start.len() >= LONGEST_SIGNATURE } else { tells_format(start) }
}

/// The first `len` bytes of a stream, or fewer if they are enough when it pauses, and the whole
/// stream. That pause, or a failure, comes up again where it happened.
pub fn peek_until(
    mut stream: Stream,
    len: usize,
    is_enough: impl Fn(&[u8]) -> bool,
) -> (Vec<u8>, Stream) {
    let mut start = Vec::new();
    let error = loop {
        match stream.by_ref().take((len - start.len()) as u64).read_to_end(&mut start) {
            Err(error) if is_pause(&error) && !is_enough(&start) => {}
            outcome => break outcome.err(),
        }
    };
    (start.clone(), Box::new(Cursor::new(start).chain(FailOnce(error)).chain(stream)))
}

/// Skips the zeros with which tapes and some transfers pad a file. Returns whether more follows.
pub fn skip_padding(input: &mut impl BufRead) -> io::Result<bool> {
    loop {
        let bytes = input.fill_buf()?;
        match bytes.iter().take_while(|&&byte| byte == 0).count() {
            0 => return Ok(!bytes.is_empty()),
            zeros => input.consume(zeros),
        }
    }
}

#[derive(Clone, Copy)]
pub enum Codec {
    Gzip,
    Bzip2,
    Xz,
    Zstd,
    Utf16,
}

impl Codec {
    /// `None` for plain text or BAM, with nothing left to decode.
    pub fn of(start: &[u8]) -> Option<Self> {
        Some(match start {
            [0x1f, 0x8b, ..] => Self::Gzip,
            [b'B', b'Z', b'h', b'1'..=b'9', ..] => Self::Bzip2,
            [0xfd, b'7', b'z', b'X', b'Z', 0, ..] => Self::Xz,
            [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => Self::Zstd,
            [0xff, 0xfe, ..] | [0xfe, 0xff, ..] => Self::Utf16,
            _ => return None,
        })
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Gzip => "gzip",
            Self::Bzip2 => "bzip2",
            Self::Xz => "xz",
            Self::Zstd => "zstd",
            Self::Utf16 => "UTF-16",
        }
    }

    /// Decodes all of a stream, which may be several compressed files end to end.
    pub fn decode(self, stream: Stream) -> Stream {
        let input = BufReader::with_capacity(1 << 18, stream);
        match self {
            Self::Gzip => Box::new(flate2::bufread::MultiGzDecoder::new(input)),
            Self::Bzip2 => Box::new(bzip2::bufread::MultiBzDecoder::new(input)),
            Self::Xz => Box::new(liblzma::bufread::XzDecoder::new_multi_decoder(input)),
            Self::Zstd => {
                // `zstd --long=31` writes the widest window.
                let opened = zstd::Decoder::with_buffer(input)
                    .and_then(|mut decoder| decoder.window_log_max(31).map(|()| decoder));
                opened.map_or_else(
                    |error| Box::new(FailOnce(Some(error))) as Stream,
                    |one| Box::new(one),
                )
            }
            Self::Utf16 => Box::new(encoding_rs_io::DecodeReaderBytes::new(input)),
        }
    }
}

/// Decodes a gzip file on a third of the threads, if one decoding thread could not keep the others busy.
pub fn gunzip_in_parallel(file: &Arc<File>) -> Option<Stream> {
    let workers = Some(rayon::current_num_threads() / 3).filter(|&workers| workers >= 2)?;
    let decoder = rapidgzip_core::Decoder::builder().decoder_threads(workers).build().ok()?;
    Some(Box::new(decoder.reader(file.clone()).ok()?))
}

/// The content of any text file, with its compression or UTF-16 undone.
pub fn open_decoded(path: &Path) -> io::Result<impl BufRead + use<>> {
    let (start, stream) = peek(Box::new(open_file(path)?));
    Ok(BufReader::new(match Codec::of(&start) {
        Some(encoding) => encoding.decode(stream),
        None => stream,
    }))
}
