//! Read pairs whose matches are known from how they were made.

use fastrand::Rng;

use super::{Folder, fasta, random_dna, revcomp};

/// Makes an unaligned BAM, and a sorted one with secondary and supplementary records.
pub const MAKE_BAMS: &str = "samtools import -1 1.fq -2 2.fq -o unaligned.bam
    memfind query --paired -p 2 -f sam 1.fq 2.fq | samtools sort -o sorted.bam";

pub struct Pair {
    pub name: String,
    pub mates: [String; 2],
    /// The bases that are from the reference, in pieces of at least 45.
    pub covered: usize,
}

impl Pair {
    pub fn bases(&self) -> usize {
        self.mates.iter().map(String::len).sum()
    }
}

pub fn qualities(letters: &str) -> String {
    (b'#'..=b'J').cycle().take(letters.len()).map(char::from).collect()
}

/// A folder with `ref.fa`, its index, and pairs with Illumina's names in `1.fq`, `2.fq` and `both.fq`.
pub fn paired_folder(seed: u64, count: usize) -> (Folder, Vec<Pair>) {
    let folder = Folder::new();
    let rng = &mut Rng::with_seed(seed);
    let genome = random_dna(rng, 5000);
    folder.write("ref.fa", fasta("g", &[genome.clone(), genome[..2000].into()]));
    let pair = |number| {
        let mut covered = 0;
        let mut piece = || {
            let start = rng.usize(..4900);
            let len = rng.usize(45..90);
            if rng.u8(..3) > 0 {
                return random_dna(rng, len);
            }
            covered += len;
            let piece = &genome[start..start + len];
            if rng.bool() { revcomp(piece) } else { piece.into() }
        };
        let mates = [0; 2].map(|_| format!("{}N{}", piece(), piece()));
        Pair { name: format!("M1:7:{number}"), mates, covered }
    };
    let pairs: Vec<Pair> = (0..count).map(pair).collect();
    for (file, sides) in [("1.fq", 0..1), ("2.fq", 1..2), ("both.fq", 0..2)] {
        let record = |pair: &Pair, side: usize| {
            let letters = &pair.mates[side];
            format!("@{} {}:N:0:AC\n{letters}\n+\n{}\n", pair.name, side + 1, qualities(letters))
        };
        let records = pairs.iter().flat_map(|pair| sides.clone().map(|side| record(pair, side)));
        folder.write(file, records.collect::<String>());
    }
    folder.ok("memfind index ref.fa");
    (folder, pairs)
}
