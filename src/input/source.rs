//! From a file or pipe to blocks of decompressed bytes. The content decides the format, never the name.

use std::collections::VecDeque;
use std::fs::File;
use std::io::{self, Cursor, Read};
use std::os::unix::fs::FileExt;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use super::decode::{Codec, Stream, gunzip_in_parallel, peek, peek_until, tells_content};
use super::pipe::{Pipe, is_pause, open_file};
use super::{bgzf, is_regular_file};

/// Layers of compression that are undone.
const MAX_LAYERS: usize = 3;
pub const BLOCK_SIZE: usize = 4 << 20;
/// Enough short reads for all the searches that share a thread, and few enough to stay in a core's cache until they are packed.
pub const SHORT_READS_BLOCK_SIZE: usize = 512 << 10;

enum Supply {
    /// An uncompressed file, which threads read on their own.
    File {
        file: Arc<File>,
        at: u64,
        len: u64,
    },
    /// BGZF, which threads decompress on their own.
    Bgzf(bgzf::Members),
    /// Anything else, with the name of its compression.
    Stream(Stream, Option<&'static str>),
    Done,
}

pub struct BlockSource {
    supply: Supply,
    block_size: usize,
    blocks: u64,
    /// Whether the last block ended at a pause.
    is_paused: bool,
    /// The start of the decoded content, which tells its format.
    pub start: Vec<u8>,
    /// Whether blocks are kept, to be given once more afterwards.
    is_peeking: bool,
    peeked: VecDeque<StreamBlock>,
    /// How many of those have been given since peeking started.
    given: usize,
}

/// Part of the stream.
#[derive(Clone, Default)]
pub struct StreamBlock {
    pub number: u64,
    pub bytes: Vec<u8>,
    pub last: bool,
    /// Whether it was cut short because a pipe had no more for now.
    pub ends_at_pause: bool,
    /// Whether this ends a BGZF stream that has no end-of-file marker.
    pub lacks_marker: bool,
    /// Why the stream cannot be read past these bytes.
    pub fault: Option<String>,
}

impl StreamBlock {
    /// Notes the pause or the failure that ends it.
    fn end_at(&mut self, error: &io::Error, compression: Option<&str>) {
        self.ends_at_pause = is_pause(error);
        self.fault = (!self.ends_at_pause).then(|| describe(error, compression));
    }
}

/// A block, and the work on it that can wait until the source is free for the next thread.
pub struct Unloaded(StreamBlock, Work);

enum Work {
    None,
    Read { file: Arc<File>, at: u64 },
    Inflate(Vec<u8>),
}

impl Unloaded {
    pub fn load(self) -> StreamBlock {
        let Self(mut block, work) = self;
        let fault = match work {
            Work::None => None,
            Work::Read { file, at } => {
                file.read_exact_at(&mut block.bytes, at).err().map(|error| {
                    block.bytes.clear();
                    describe(&error, None)
                })
            }
            Work::Inflate(members) => bgzf::inflate(&members, &mut block.bytes)
                .err()
                .map(|error| describe(&error, Some("BGZF"))),
        };
        block.fault = fault.or(block.fault);
        block
    }
}

fn describe(error: &io::Error, compression: Option<&str>) -> String {
    match (compression, error.raw_os_error()) {
        // The decoders that are written in C tell this by their message alone.
        (Some(name), None) if error.to_string().contains("memory") => {
            format!("out of memory for decompressing {name} ({error})")
        }
        (Some(name), None) if error.kind() == io::ErrorKind::UnexpectedEof => {
            format!("the {name} stream is truncated ({error})")
        }
        (Some(name), None) => format!("the {name} stream is corrupt or truncated ({error})"),
        _ => format!("cannot read: {error}"),
    }
}

impl BlockSource {
    /// Opens a file, or stdin for `-`.
    pub fn open(path: &Path, block_size: usize) -> io::Result<Self> {
        let file = open_file(path)?;
        let metadata = file.metadata()?;
        if metadata.is_dir() {
            return Err(io::Error::other("is a folder, not a sequence file"));
        } else if !is_regular_file(path) || metadata.len() == 0 {
            return Self::from_stream(Box::new(Pipe::new(file)), block_size);
        }
        let file = Arc::new(file);
        let whole = Supply::File { file: file.clone(), at: 0, len: metadata.len() };
        Self::new(Box::new(file), Some(whole), block_size)
    }

    pub fn from_stream(stream: Stream, block_size: usize) -> io::Result<Self> {
        Self::new(stream, None, block_size)
    }

    fn new(stream: Stream, whole: Option<Supply>, block_size: usize) -> io::Result<Self> {
        let (mut start, mut stream) = peek(stream);
        let supply = if Codec::of(&start).is_none() {
            whole.unwrap_or(Supply::Stream(stream, None))
        } else {
            let mut compression = None;
            if bgzf::member_len(&start).is_some() {
                let content = |members: &[u8]| {
                    peek(Codec::Gzip.decode(Box::new(Cursor::new(members.to_vec())))).0
                };
                let members;
                (members, stream) =
                    peek_until(stream, 1 << 17, |members| tells_content(&content(members)));
                let inner = content(&members);
                if Codec::of(&inner).is_none() {
                    let supply = Supply::Bgzf(bgzf::Members::new(stream));
                    return Ok(Self::with(inner, supply, block_size));
                }
            } else if let (Some(Supply::File { file, .. }), [0x1f, 0x8b, ..]) = (&whole, &start[..])
                && let Some(inflated) = gunzip_in_parallel(file)
            {
                (start, stream) = peek(inflated);
                compression = Some("gzip");
            }
            for _ in 0..MAX_LAYERS {
                let Some(encoding) = Codec::of(&start) else { break };
                (start, stream) = peek(encoding.decode(stream));
                compression = compression.or(Some(encoding.name()));
            }
            Supply::Stream(stream, compression)
        };
        Ok(Self::with(start, supply, block_size))
    }

    fn with(start: Vec<u8>, supply: Supply, block_size: usize) -> Self {
        let short_reads =
            start.starts_with(b"@") && memchr::memchr_iter(b'\n', &start).count() >= 16;
        let block_size =
            if short_reads { block_size.min(SHORT_READS_BLOCK_SIZE) } else { block_size };
        Self {
            supply,
            block_size,
            blocks: 0,
            is_paused: false,
            start,
            is_peeking: false,
            peeked: VecDeque::new(),
            given: 0,
        }
    }

    /// The blocks from here on will be given again after [`Self::stop_peeking`].
    pub fn start_peeking(&mut self) {
        (self.is_peeking, self.given) = (true, 0);
    }

    pub fn stop_peeking(&mut self) {
        self.is_peeking = false;
    }

    pub fn peeked_bytes(&self) -> usize {
        self.peeked.iter().take(self.given).map(|block| block.bytes.len()).sum()
    }

    /// The next block, to be loaded into `buffer`. It waits through pauses until `is_stopped`.
    pub fn next(&mut self, mut buffer: Vec<u8>, is_stopped: &AtomicBool) -> Option<Unloaded> {
        self.given += 1;
        let again = if self.is_peeking {
            self.peeked.get(self.given - 1).cloned()
        } else {
            self.peeked.pop_front()
        };
        if let Some(block) = again {
            return Some(Unloaded(block, Work::None));
        }
        while !is_stopped.load(Ordering::Relaxed) {
            let Unloaded(block, work) = self.read_block(buffer)?;
            let is_empty =
                if let Work::Inflate(members) = &work { members } else { &block.bytes }.is_empty();
            let was_paused = std::mem::replace(&mut self.is_paused, block.ends_at_pause);
            if was_paused && block.ends_at_pause && is_empty {
                buffer = block.bytes;
                continue;
            }
            if block.last || block.fault.is_some() {
                self.supply = Supply::Done;
            }
            self.blocks += 1;
            let unloaded = Unloaded(block, work);
            if !self.is_peeking {
                return Some(unloaded);
            }
            return Some(Unloaded(self.peeked.push_back_mut(unloaded.load()).clone(), Work::None));
        }
        None
    }

    fn read_block(&mut self, bytes: Vec<u8>) -> Option<Unloaded> {
        let mut block = StreamBlock { number: self.blocks, bytes, ..StreamBlock::default() };
        let mut work = Work::None;
        match &mut self.supply {
            Supply::Done => return None,
            Supply::File { file, at, len } => {
                block.bytes.resize((*len - *at).min(self.block_size as u64) as usize, 0);
                work = Work::Read { file: file.clone(), at: *at };
                *at += block.bytes.len() as u64;
                block.last = at == len;
            }
            Supply::Stream(stream, compression) => {
                block.bytes.clear();
                block.bytes.reserve_exact(self.block_size);
                match stream.take(self.block_size as u64).read_to_end(&mut block.bytes) {
                    Ok(len) => block.last = len < self.block_size,
                    Err(error) => block.end_at(&error, *compression),
                }
            }
            Supply::Bgzf(members) => {
                let mut compressed = Vec::new();
                match members.take_members(self.block_size, &mut compressed) {
                    Ok(bgzf::Next::Bgzf) => {}
                    Ok(bgzf::Next::End { is_marked }) => {
                        block.lacks_marker = !is_marked;
                        block.last = true;
                    }
                    Ok(bgzf::Next::Other(rest)) => {
                        self.supply = Supply::Stream(Codec::Gzip.decode(rest), Some("gzip"));
                    }
                    Err(error) => block.end_at(&error, Some("BGZF")),
                }
                work = Work::Inflate(compressed);
            }
        }
        Some(Unloaded(block, work))
    }
}
