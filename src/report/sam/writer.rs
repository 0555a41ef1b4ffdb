//! Writes a header and records, as SAM or as BAM before its compression.

use std::io;
use std::num::NonZero;

use noodles_sam::alignment::RecordBuf;
use noodles_sam::alignment::io::Write;
use noodles_sam::header::record::value::Map;
use noodles_sam::header::record::value::map::ReferenceSequence;

use super::fields::Fields;
use super::tags::{self, unwritable};
use crate::input::{BAM_MAGIC, Header, SamRecord, excerpt, spell};
use crate::report::Out;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Encoding {
    Sam,
    Bam,
}

pub struct SamWriter {
    /// The reference sequences alone.
    header: noodles_sam::Header,
    names: Vec<Vec<u8>>,
    encoding: Encoding,
}

/// A header with one more `@PG` line, which follows the last and may have a command line.
fn with_program(header: &Header, command: Option<&str>) -> Vec<u8> {
    let programs: Vec<&[u8]> = header.values("@PG", "ID:").collect();
    let mut ids = ["memfind".to_owned()].into_iter().chain((1..).map(|n| format!("memfind.{n}")));
    let id = ids.find(|id| !programs.contains(&id.as_bytes())).unwrap_or_default();
    let mut text = header.text.clone();
    text.extend(text.last().is_some_and(|&last| last != b'\n').then_some(b'\n'));
    text.extend(format!("@PG\tID:{id}\tPN:memfind").bytes());
    text.extend(programs.last().map(|last| [b"\tPP:", *last].concat()).unwrap_or_default());
    let command = command.map(|command| format!("\tCL:{command}")).unwrap_or_default();
    text.extend(format!("\tVN:{}{command}\n", env!("CARGO_PKG_VERSION")).bytes());
    text
}

impl SamWriter {
    /// Writes the header, with a line for memfind.
    pub fn start(
        out: &mut Out,
        header: &Header,
        command: Option<&str>,
        encoding: Encoding,
    ) -> io::Result<Self> {
        let text = with_program(header, command);
        if encoding == Encoding::Sam {
            out.text(&text);
        } else {
            let length =
                |len: usize| u32::try_from(len).map(u32::to_le_bytes).map_err(io::Error::other);
            out.text(&BAM_MAGIC).text(&length(text.len())?).text(&text);
            out.text(&length(header.references.len())?);
            for (name, len) in &header.references {
                out.text(&length(name.len() + 1)?).text(name).text(b"\0").text(&len.to_le_bytes());
            }
        }
        let mut known = noodles_sam::Header::default();
        for (name, len) in &header.references {
            let len = NonZero::new(*len as usize).unwrap_or(NonZero::<usize>::MIN);
            let sequence = Map::<ReferenceSequence>::new(len);
            if known.reference_sequences_mut().insert(name[..].into(), sequence).is_some() {
                return Err(io::Error::other(format!(
                    "two sequences would be named {} in SAM; rename one",
                    excerpt(name)
                )));
            }
        }
        let names = header.references.iter().map(|(name, _)| name.clone()).collect();
        Ok(Self { header: known, names, encoding })
    }

    pub(super) fn write(&self, out: &mut Out, fields: &Fields) -> io::Result<()> {
        if self.encoding == Encoding::Bam {
            return self.write_record(out, fields.name, fields.to_record()?);
        }
        fields.write_line(out, &self.names).map_err(|cause| unwritable(fields.name, &cause))?;
        out.drain_if_full()
    }

    /// Writes a record under a name. The name is put in afterwards, since noodles refuses some that samtools takes and
    /// read simulators write, such as those with an `@`.
    fn write_record(&self, out: &mut Out, name: &[u8], mut record: RecordBuf) -> io::Result<()> {
        /// Where a BAM record's name starts.
        const NAME_AT: usize = 36;
        *record.name_mut() = Some(vec![b'x'; name.len()].into());
        let (start, bytes) = (out.bytes.len(), &mut out.bytes);
        let (written, name_at) = match self.encoding {
            Encoding::Sam => (
                noodles_sam::io::Writer::new(bytes).write_alignment_record(&self.header, &record),
                0,
            ),
            Encoding::Bam => (
                noodles_bam::io::Writer::from(bytes).write_alignment_record(&self.header, &record),
                NAME_AT,
            ),
        };
        if let Err(cause) = written {
            out.bytes.truncate(start);
            return Err(unwritable(name, &cause));
        }
        out.bytes[start + name_at..][..name.len()].copy_from_slice(name);
        out.drain_if_full()
    }

    /// Writes a record of the file whose header this writer has. From BAM to BAM, its bytes stay as they are.
    pub fn copy(&self, out: &mut Out, record: &SamRecord) -> io::Result<()> {
        if let (Some(bytes), Encoding::Bam) = (&record.bam_bytes, self.encoding) {
            return out.text(bytes).drain_if_full();
        }
        if record.name().len() > super::MAX_QNAME {
            return Err(unwritable(
                record.name(),
                &io::Error::other("its name has over 254 bytes"),
            ));
        }
        let mut copy = RecordBuf::try_from_alignment_record(&self.header, &*record.fields)
            .map_err(|cause| unwritable(record.name(), &cause))?;
        spell(copy.sequence_mut().as_mut(), false);
        *copy.data_mut() = tags::of_record(record)?;
        self.write_record(out, record.name(), copy)
    }
}
