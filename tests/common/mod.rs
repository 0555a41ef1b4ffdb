//! What the integration tests share.

pub mod bam;
pub mod pairs;
pub mod specimens;
pub mod taxonomy;

use std::io::Write;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::mpsc;
use std::time::Duration;

use fastrand::Rng;

pub const BINARY: &str = env!("CARGO_BIN_EXE_memfind");
pub const ROOT: &str = env!("CARGO_MANIFEST_DIR");

/// No script takes this long unless it hangs.
const DEADLINE: Duration = Duration::from_secs(600);

/// An empty folder in which shell commands run with `memfind` on the PATH.
pub struct Folder(tempfile::TempDir);

pub struct Outcome {
    pub code: i32,
    pub stdout: Vec<u8>,
    pub stderr: String,
}

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// With the files of `data/`, and an index of `ref.fa`.
    pub fn with_example() -> Self {
        let folder = Self::new();
        folder.ok("cp \"$ROOT\"/data/*.f? . && memfind index ref.fa");
        folder
    }

    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: impl AsRef<Path>, bytes: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), bytes).unwrap();
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap()
    }

    pub fn command(&self, script: &str) -> Command {
        let path = std::env::var_os("PATH").unwrap_or_default();
        let folders = [Path::new(BINARY).parent().unwrap().to_owned()]
            .into_iter()
            .chain(std::env::split_paths(&path));
        let mut command = Command::new("bash");
        command
            .args(["-eo", "pipefail", "-c", script])
            .current_dir(self.0.path())
            .stdin(Stdio::null());
        command
            .env("PATH", std::env::join_paths(folders).unwrap())
            .env("ROOT", ROOT)
            .env("LC_ALL", "C")
            .env_remove("MEMFIND_INDEX");
        command
    }

    pub fn run(&self, script: &str) -> Outcome {
        let mut command = self.command(script);
        let child = command.process_group(0).stdout(Stdio::piped()).stderr(Stdio::piped());
        let child = child.spawn().unwrap();
        let group = format!("-{}", child.id());
        let (sender, receiver) = mpsc::channel();
        std::thread::spawn(move || sender.send(child.wait_with_output().unwrap()));
        let output = receiver.recv_timeout(DEADLINE).unwrap_or_else(|_| {
            self.command(&format!("kill -KILL -- {group}")).status().unwrap();
            panic!("this did not end:\n{script}")
        });
        Outcome {
            code: output.status.code().unwrap_or(-1),
            stdout: output.stdout,
            stderr: String::from_utf8_lossy(&output.stderr).into(),
        }
    }

    /// The output of a script that must succeed.
    #[track_caller]
    pub fn ok(&self, script: &str) -> String {
        let outcome = self.run(script);
        assert_eq!(outcome.code, 0, "{script}\n{}", outcome.stderr);
        String::from_utf8_lossy(&outcome.stdout).into()
    }

    /// Checks that a script exits with `code` and a message that holds `words`.
    #[track_caller]
    pub fn fails(&self, script: &str, code: i32, words: &str) {
        let outcome = self.run(script);
        assert!(
            outcome.code == code && outcome.stderr.contains(words),
            "{script}\nexit {}: {}",
            outcome.code,
            outcome.stderr
        );
    }

    /// Checks that two scripts print the same, and not nothing.
    #[track_caller]
    pub fn same(&self, first: &str, second: &str) {
        let expected = self.ok(second);
        assert!(!expected.is_empty(), "{second} printed nothing");
        assert!(self.ok(first) == expected, "these differ:\n{first}\n{second}");
    }
}

pub fn has_tool(tool: &str) -> bool {
    // Under an emulator, a missing program shows only in the exit status.
    let outcome = Command::new(tool).arg("--version").output();
    is_installed(tool, outcome.is_ok_and(|outcome| outcome.status.code() != Some(127)))
}

/// Returns `found`. If a tool was not, says that the test is skipped, or in CI fails it.
pub fn is_installed(tool: &str, found: bool) -> bool {
    if !found {
        assert!(std::env::var_os("MEMFIND_REQUIRE_TOOLS").is_none(), "{tool} is not installed");
        // The harness would swallow `eprintln!`.
        let test = std::thread::current().name().unwrap_or_default().to_owned();
        let line = format!("skipped {test}: {tool} is not installed\n");
        std::io::stderr().write_all(line.as_bytes()).unwrap();
    }
    found
}

pub fn random_dna(rng: &mut Rng, len: usize) -> String {
    (0..len).map(|_| rng.choice(['A', 'C', 'G', 'T']).unwrap()).collect()
}

pub fn revcomp(text: &str) -> String {
    String::from_utf8(bio::alphabets::dna::revcomp(text.as_bytes())).unwrap()
}

/// A copy with about one letter in `every` replaced by one of `letters`.
pub fn mutated(rng: &mut Rng, text: &str, every: u32, letters: &str) -> String {
    let letters: Vec<char> = letters.chars().collect();
    text.chars()
        .map(
            |letter| {
                if rng.u32(..every) == 0 { letters[rng.usize(..letters.len())] } else { letter }
            },
        )
        .collect()
}

/// Related genomes with a few N, and reads from both their strands and from nowhere.
pub fn population(
    rng: &mut Rng,
    genomes: usize,
    len: usize,
    reads: usize,
) -> (Vec<String>, Vec<String>) {
    let founder = random_dna(rng, len);
    let genomes: Vec<String> =
        (0..genomes).map(|_| mutated(rng, &founder, 100, "ACGTACGTN")).collect();
    let read = |_| {
        let start = rng.usize(..len - 120);
        let source = &genomes[rng.usize(..genomes.len())];
        let read = mutated(rng, &source[start..start + 120], 40, "ACGTN");
        match rng.u8(..5) {
            0 => random_dna(rng, 60),
            1 | 2 => revcomp(&read),
            _ => read,
        }
    };
    let reads = (0..reads).map(read).collect();
    (genomes, reads)
}

/// FASTA whose records are named `<prefix><number>`.
pub fn fasta(prefix: &str, sequences: &[String]) -> String {
    sequences
        .iter()
        .enumerate()
        .map(|(number, letters)| format!(">{prefix}{number}\n{letters}\n"))
        .collect()
}

pub fn fastq(sequences: &[String]) -> String {
    let qualities = |len| (b'!'..=b'~').cycle().take(len).map(char::from).collect::<String>();
    sequences
        .iter()
        .enumerate()
        .map(|(number, letters)| {
            format!("@r{number} note\n{letters}\n+\n{}\n", qualities(letters.len()))
        })
        .collect()
}

/// A folder with such genomes in `ref.fa`, their index, and reads in `reads.fq`.
pub fn population_folder(
    seed: u64,
    genomes: usize,
    reads: usize,
) -> (Folder, Vec<String>, Vec<String>) {
    let folder = Folder::new();
    let (genomes, reads) = population(&mut Rng::with_seed(seed), genomes, 1000, reads);
    folder.write("ref.fa", fasta("g", &genomes));
    folder.write("reads.fq", fastq(&reads));
    folder.ok("memfind index ref.fa");
    (folder, genomes, reads)
}
