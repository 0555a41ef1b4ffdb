//! NCBI's taxonomy dump: `nodes.dmp`, `names.dmp` and `merged.dmp`, in a folder or an archive.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};
use std::ops::Range;
use std::path::{Path, PathBuf};

use hashbrown::{HashMap, HashSet};

use super::lines::Lines;
use super::{excerpt, is_regular_file, open_decoded};
use crate::error::{Error, Result};
use crate::index::{ROOT_TAXID, Taxid, Taxon, Taxonomy, parse_taxid};

const EXPECTED: &str =
    "a taxonomy is a folder with NCBI's nodes.dmp and names.dmp, or their .tar.gz or .zip";

#[derive(Clone, Copy, PartialEq, Eq)]
enum DumpFile {
    Nodes,
    Names,
    Merged,
}

impl DumpFile {
    const ALL: [Self; 3] = [Self::Nodes, Self::Names, Self::Merged];

    fn at(path: &Path) -> Option<Self> {
        Self::ALL.into_iter().find(|part| path.ends_with(part.file_name()))
    }

    fn file_name(self) -> &'static str {
        match self {
            Self::Nodes => "nodes.dmp",
            Self::Names => "names.dmp",
            Self::Merged => "merged.dmp",
        }
    }
}

#[derive(Default)]
struct DumpNode {
    /// 0 until `nodes.dmp` has listed the taxon.
    parent: Taxid,
    /// The number of the taxon's rank in [`TaxDump::ranks`].
    rank: u16,
    leads_to_root: bool,
    /// Where the taxon's scientific name is in [`TaxDump::names`].
    name: Range<u32>,
}

/// A whole tree, in which every taxon has a name and leads to the root.
#[derive(Default)]
pub struct TaxDump {
    path: PathBuf,
    nodes: HashMap<Taxid, DumpNode>,
    ranks: Vec<Vec<u8>>,
    names: Vec<u8>,
    merged: HashMap<Taxid, Taxid>,
    parts_read: Vec<DumpFile>,
}

fn taxid_in(field: &[u8]) -> std::result::Result<Taxid, String> {
    parse_taxid(field)
        .ok_or_else(|| format!("\"{}\" is not a taxid from 1 to 2^32 - 1", excerpt(field)))
}

/// Up to four fields of a line, each of which ends in a tab and a bar. A name may hold either by itself.
fn fields_of(line: &[u8]) -> [Option<&[u8]>; 4] {
    let mut rest = line;
    std::array::from_fn(|_| {
        let bar = rest.windows(2).position(|pair| pair == b"\t|");
        let field = &rest[..bar.unwrap_or(rest.len())];
        rest = bar.map_or(&[], |bar| &rest[bar + 2..]);
        (bar.is_some() || !field.is_empty()).then(|| field.trim_ascii())
    })
}

impl TaxDump {
    /// The files that reading `path` may open.
    pub fn files(path: &Path) -> Vec<PathBuf> {
        if path.is_dir() {
            DumpFile::ALL.map(|part| path.join(part.file_name())).into()
        } else {
            vec![path.into()]
        }
    }

    pub fn read(path: &Path) -> Result<Self> {
        let mut dump = Self { path: path.into(), ..Self::default() };
        let open = |file: &Path| open_decoded(file).map_err(|cause| Error::io(file, cause));
        if path.is_dir() {
            let files = DumpFile::ALL.into_iter().zip(Self::files(path));
            for (part, file) in files.filter(|(_, file)| file.exists()) {
                dump.read_part(part, open(&file)?)?;
            }
        } else {
            let mut input = open(path)?;
            if input.fill_buf().is_ok_and(|start| start.starts_with(b"PK")) {
                dump.read_zip(path)?;
            } else {
                dump.read_tar(input)?;
            }
        }
        dump.check().map_err(|cause| dump.fault(cause))?;
        Ok(dump)
    }

    /// The dump's name in messages.
    pub fn name(&self) -> std::path::Display<'_> {
        self.path.display()
    }

    fn fault(&self, cause: impl std::fmt::Display) -> Error {
        Error::Input(format!("{}: {cause}", self.name()))
    }

    fn read_zip(&mut self, path: &Path) -> Result<()> {
        if !is_regular_file(path) {
            return Err(self.fault("a zip archive cannot be read from a pipe; give its path"));
        }
        let name = self.name().to_string();
        let broken =
            |cause| Error::Input(format!("{name}: this zip archive cannot be read: {cause}"));
        let file = File::open(path).map_err(|cause| Error::io(path, cause))?;
        let mut archive = zip::ZipArchive::new(file).map_err(broken)?;
        for number in 0..archive.len() {
            let entry = archive.by_index(number).map_err(broken)?;
            if let Some(part) = entry.enclosed_name().as_deref().and_then(DumpFile::at) {
                self.read_part(part, BufReader::new(entry))?;
            }
        }
        Ok(())
    }

    fn read_tar(&mut self, input: impl Read) -> Result<()> {
        let name = self.name().to_string();
        let broken = |_: io::Error| {
            Error::Input(format!(
                "{name}: this is cut short, damaged or no tar archive; {EXPECTED}"
            ))
        };
        let mut archive = tar::Archive::new(input);
        for entry in archive.entries().map_err(broken)? {
            let entry = entry.map_err(broken)?;
            if let Some(part) = DumpFile::at(&entry.path().map_err(broken)?) {
                let size = entry.size();
                let mut content = BufReader::with_capacity(1 << 16, entry.take(size));
                self.read_part(part, &mut content)?;
                if content.get_ref().limit() > 0 {
                    return Err(self.fault(format_args!("{} is cut short", part.file_name())));
                }
            }
        }
        // The compression's checksum comes last.
        io::copy(&mut archive.into_inner(), &mut io::sink()).map(drop).map_err(broken)
    }

    fn read_part(&mut self, part: DumpFile, input: impl BufRead) -> Result<()> {
        let file = part.file_name();
        let mut lines = Lines::new(input);
        let bars = |line: &[u8]| memchr::memmem::find_iter(line, b"\t|").count();
        let mut first_bars = None;
        self.parts_read.push(part);
        while lines.advance().map_err(|cause| {
            self.fault(format_args!("{file} cannot be read to its end: {cause}"))
        })? {
            let line = lines.text.trim_ascii_end();
            if line.is_empty() {
                continue;
            }
            let usual_bars = *first_bars.get_or_insert_with(|| bars(line));
            let added = if lines.end.is_none() && bars(line) < usual_bars {
                Err("the file is cut short".into())
            } else {
                self.add_line(part, line)
            };
            added.map_err(|cause| {
                self.fault(format_args!("{file}, line {}: {cause}", lines.number))
            })?;
        }
        Ok(())
    }

    fn add_line(&mut self, part: DumpFile, line: &[u8]) -> std::result::Result<(), String> {
        match (part, fields_of(line)) {
            (DumpFile::Nodes, [Some(taxid), Some(parent), Some(rank), _]) => {
                let taxid = taxid_in(taxid)?;
                let is_root = taxid == ROOT_TAXID && parent == b"0";
                let parent = if is_root { ROOT_TAXID } else { taxid_in(parent)? };
                let rank = self.number_of_rank(rank)?;
                let node = self.nodes.entry(taxid).or_default();
                if node.parent != 0 && (node.parent != parent || node.rank != rank) {
                    return Err(format!(
                        "taxid {taxid} is listed twice, with different parents or ranks"
                    ));
                }
                node.parent = parent;
                node.rank = rank;
            }
            (DumpFile::Names, [Some(taxid), Some(name), Some(_), Some(b"scientific name")]) => {
                let name = self.store_name(name)?;
                self.nodes.entry(taxid_in(taxid)?).or_default().name = name;
            }
            (DumpFile::Names, [Some(_), Some(_), Some(_), Some(_)]) => {}
            (DumpFile::Merged, [Some(old), Some(new), ..]) => {
                self.merged.insert(taxid_in(old)?, taxid_in(new)?);
            }
            _ => {
                return Err(format!("\"{}\" is cut short, or not in NCBI's format", excerpt(line)));
            }
        }
        Ok(())
    }

    fn number_of_rank(&mut self, rank: &[u8]) -> std::result::Result<u16, String> {
        let known = self.ranks.iter().position(|known| known == rank);
        let number = known.unwrap_or(self.ranks.len());
        self.ranks.extend(known.is_none().then(|| rank.to_vec()));
        number
            .try_into()
            .map_err(|_| "its third column has too many different values to be ranks".into())
    }

    /// What would end a field or a name in a lineage, or open a quoted field, is written as `%XX`.
    fn store_name(&mut self, name: &[u8]) -> std::result::Result<Range<u32>, String> {
        let start = self.names.len() as u32;
        for (at, &byte) in name.iter().enumerate() {
            if byte == b';' || byte.is_ascii_control() || at == 0 && byte == b'"' {
                self.names.extend(format!("%{byte:02X}").bytes());
            } else {
                self.names.push(byte);
            }
        }
        Ok(start..self.names.len().try_into().map_err(|_| "the names take more than 4 GiB")?)
    }

    fn check(&mut self) -> std::result::Result<(), String> {
        if let Some(part) = [DumpFile::Nodes, DumpFile::Names]
            .into_iter()
            .find(|part| !self.parts_read.contains(part))
        {
            return Err(format!("it has no {}; {EXPECTED}", part.file_name()));
        }
        if let Some(root) = self.nodes.get_mut(&ROOT_TAXID) {
            root.leads_to_root = root.parent == ROOT_TAXID;
        }
        // In order, so that a dump with several faults always reports the same one.
        let listed = self.nodes.iter().filter(|(_, node)| node.parent != 0);
        let mut listed: Vec<Taxid> = listed.map(|(&taxid, _)| taxid).collect();
        listed.sort_unstable();
        let mut path = Vec::new();
        for &taxid in &listed {
            self.climb_to_root(taxid, &mut path)?;
        }
        let first_that = |lacks: fn(&DumpNode) -> bool| {
            let lacking =
                self.nodes.iter().filter(|&(&taxid, node)| taxid != ROOT_TAXID && lacks(node));
            lacking.map(|(taxid, _)| taxid).min()
        };
        if let Some(taxid) = first_that(|node| node.parent == 0) {
            Err(format!(
                "taxid {taxid} is in names.dmp but not in nodes.dmp, which may be cut short"
            ))
        } else if let Some(taxid) = first_that(|node| node.name.is_empty()) {
            Err(format!(
                "taxid {taxid} has no scientific name in names.dmp, which may be cut short"
            ))
        } else {
            Ok(())
        }
    }

    /// Marks a taxon and its ancestors as leading to the root. `path` is scratch space.
    fn climb_to_root(
        &mut self,
        mut taxid: Taxid,
        path: &mut Vec<Taxid>,
    ) -> std::result::Result<(), String> {
        path.clear();
        loop {
            let Some(node) = self.nodes.get_mut(&taxid).filter(|node| node.parent != 0) else {
                let child = path.last().unwrap_or(&taxid);
                return Err(format!(
                    "the parent of taxid {child}, {taxid}, is missing from nodes.dmp, which may be cut short"
                ));
            };
            // Marking on the way up is safe, as a failure ends the reading.
            if std::mem::replace(&mut node.leads_to_root, true) {
                let Some(start) = path.iter().position(|&below| below == taxid) else {
                    return Ok(());
                };
                let cycle: Vec<_> = path[start..].iter().take(20).map(Taxid::to_string).collect();
                return Err(format!(
                    "nodes.dmp has a cycle: taxid {taxid} is its own ancestor, by way of {}",
                    cycle.join(", ")
                ));
            }
            path.push(taxid);
            taxid = node.parent;
        }
    }

    /// The taxid by which the tree knows a taxon, which may have been merged into another.
    pub fn current(&self, taxid: Taxid) -> Option<Taxid> {
        let successors = std::iter::successors(Some(taxid), |old| self.merged.get(old).copied());
        successors.take(self.merged.len() + 1).find(|taxid| self.nodes.contains_key(taxid))
    }

    /// The taxa with some current taxids, and their ancestors. A name that a sibling has too is followed by the taxid.
    pub fn subtree(&self, taxids: impl Iterator<Item = Taxid>) -> Taxonomy {
        let name_of =
            |node: &DumpNode| &self.names[node.name.start as usize..node.name.end as usize];
        let mut kept = HashSet::new();
        for mut taxid in taxids {
            while taxid != ROOT_TAXID && kept.insert(taxid) {
                taxid = self.nodes[&taxid].parent;
            }
        }
        // All siblings count, so that a taxon has the same name in every shard.
        let mut namesakes: HashMap<(Taxid, &[u8]), usize> = HashMap::new();
        let is_sibling =
            |node: &&DumpNode| node.parent == ROOT_TAXID || kept.contains(&node.parent);
        for node in self.nodes.values().filter(is_sibling) {
            *namesakes.entry((node.parent, name_of(node))).or_default() += 1;
        }
        let entry = |&taxid: &Taxid| {
            let node = &self.nodes[&taxid];
            let mut name = name_of(node).to_vec();
            if namesakes[&(node.parent, name_of(node))] > 1 {
                name.extend(format!(" (taxid {taxid})").bytes());
            }
            let rank = self.ranks[usize::from(node.rank)].clone();
            (taxid, Taxon { parent: node.parent, rank, name })
        };
        Taxonomy(kept.iter().map(entry).collect())
    }
}
