//! Undoing a stream's compression or UTF-16, which its first bytes tell.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Cursor, Read, Seek};
use std::path::Path;
use std::sync::Arc;

use super::format::tells_format;
use super::pipe::{is_pause, open_file};

pub type Stream = Box<dyn Read + Send>;
type Buffered = BufReader<Stream>;

/// Enough bytes to tell every format, and short reads from long ones.
const PEEK: usize = 4096;
/// Enough to tell every compression, and BGZF from other gzip.
const LONGEST_SIGNATURE: usize = 18;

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
    struct Replayed(Option<io::Error>);
    impl Read for Replayed {
        fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
            self.0.take().map_or(Ok(0), Err)
        }
    }
    let mut start = Vec::new();
    let error = loop {
        match stream.by_ref().take((len - start.len()) as u64).read_to_end(&mut start) {
            Err(error) if is_pause(&error) && !is_enough(&start) => {}
            outcome => break outcome.err(),
        }
    };
    (start.clone(), Box::new(Cursor::new(start).chain(Replayed(error)).chain(stream)))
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

    pub fn decode(self, stream: Stream) -> Stream {
        let open: OpenMember = match self {
            Self::Gzip => |input| match input.buffer() {
                [0x1f, ..] => Ok(Box::new(flate2::bufread::GzDecoder::new(input))),
                _ => Err(io::Error::other("other data follows its end")),
            },
            Self::Bzip2 => |input| Ok(Box::new(bzip2::bufread::BzDecoder::new(input))),
            Self::Xz => |input| Ok(Box::new(liblzma::bufread::XzDecoder::new(input))),
            Self::Zstd => |input| {
                let mut decoder = zstd::Decoder::with_buffer(input)?.single_frame();
                decoder.window_log_max(31)?;
                Ok(Box::new(decoder))
            },
            Self::Utf16 => return Box::new(encoding_rs_io::DecodeReaderBytes::new(stream)),
        };
        let between = Some(BufReader::with_capacity(1 << 18, stream));
        Box::new(Concatenation { open, member: None, between })
    }
}

/// A decoder for one member of a compressed file.
trait Member: Read + Send {
    /// What follows the member.
    fn rest(self: Box<Self>) -> Buffered;
}

type OpenMember = fn(Buffered) -> io::Result<Box<dyn Member>>;

macro_rules! members {
    ($($decoder:ty: $rest:ident),*) => {$(
        impl Member for $decoder {
            fn rest(self: Box<Self>) -> Buffered {
                self.$rest()
            }
        }
    )*};
}

members!(
    flate2::bufread::GzDecoder<Buffered>: into_inner,
    bzip2::bufread::BzDecoder<Buffered>: into_inner,
    liblzma::bufread::XzDecoder<Buffered>: into_inner,
    zstd::Decoder<'static, Buffered>: finish
);

/// Members one after another, each of which may be padded with zeros.
struct Concatenation {
    open: OpenMember,
    member: Option<Box<dyn Member>>,
    /// The input, while no member has it.
    between: Option<Buffered>,
}

impl Read for Concatenation {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            if let Some(input) = &mut self.between
                && skip_padding(input)?
            {
                self.member = self.between.take().map(self.open).transpose()?;
            }
            let Some(member) = &mut self.member else { return Ok(0) };
            match member.read(buffer)? {
                0 if !buffer.is_empty() => self.between = self.member.take().map(Member::rest),
                len => return Ok(len),
            }
        }
    }
}

/// Decodes a gzip file on a third of the threads, if there are too many for one to feed.
pub fn gunzip_in_parallel(file: &Arc<File>) -> Option<Stream> {
    let workers = Some(rayon::current_num_threads() / 3).filter(|&workers| workers >= 2)?;
    let decoder = rapidgzip_core::Decoder::builder().decoder_threads(workers).build().ok()?;
    let stream = Box::new(decoder.reader(file.clone()).ok()?);
    Some(Box::new(WithFallback { stream, file: Some(file.clone()), done: 0 }))
}

/// The parallel decoder refuses padding. Where it fails, the serial one takes over and decides.
struct WithFallback {
    stream: Stream,
    /// `None` once it has.
    file: Option<Arc<File>>,
    done: u64,
}

impl Read for WithFallback {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self.stream.read(buffer) {
            Ok(len) => {
                self.done += len as u64;
                Ok(len)
            }
            Err(error) => {
                let mut file = self.file.take().ok_or(error)?;
                file.rewind()?;
                self.stream = Codec::Gzip.decode(Box::new(file));
                io::copy(&mut self.stream.by_ref().take(self.done), &mut io::sink())?;
                self.stream.read(buffer)
            }
        }
    }
}

/// The content of any text file, with its compression or UTF-16 undone.
pub fn open_decoded(path: &Path) -> io::Result<impl BufRead + use<>> {
    let (start, stream) = peek(Box::new(open_file(path)?));
    Ok(BufReader::new(match Codec::of(&start) {
        Some(encoding) => encoding.decode(stream),
        None => stream,
    }))
}
