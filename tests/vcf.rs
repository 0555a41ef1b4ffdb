//! `index --vcf`: its haplotypes against those of `bcftools consensus`, files as people save them, and bad ones.

use std::fmt::Write;

use fastrand::Rng;

use crate::common::*;

const COLUMNS: &str = "#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT";
const FORMAT: &str = "##FORMAT=<ID=GT,Number=1,Type=String,Description=\"\">";
/// A script that prints each sequence of `ref.fa.mfi` as its name and its letters.
const LIST: &str = "memfind extract -x ref.fa.mfi | awk '/^>/ { printf \"%s%s \", (NR > 1 ? \"\\n\" : \"\"), $1; next } { printf \"%s\", $0 } END { print \"\" }'";

/// Crowded records on a contig, for a diploid, a haploid and a triploid sample.
fn random_records(rng: &mut Rng, name: &str, contig: &str) -> Vec<String> {
    let mut starts: Vec<usize> = (0..120).map(|_| rng.usize(..contig.len() - 20)).collect();
    starts.sort_unstable();
    let record = |start: usize| {
        let len = if rng.bool() { 1 } else { rng.usize(1..6) };
        let mut old = contig[start..start + len].to_uppercase();
        let (mut alleles, mut info) = (Vec::new(), ".".to_owned());
        for _ in 0..rng.usize(1..4) {
            let (count, from) = (rng.usize(1..5), rng.usize(1..=len));
            let letters = random_dna(rng, count);
            alleles.push(match rng.u8(..5) {
                0 => random_dna(rng, len),
                1 => letters,
                2 => format!("{}{letters}{}", &old[..from], &old[from..]),
                _ => format!("{}{}", &old[..1], &old[from..]),
            });
        }
        alleles.retain(|allele| *allele != old);
        if alleles.is_empty() {
            old.truncate(1);
            (alleles, info) = (vec!["<DEL>".into()], format!("END={}", start + rng.usize(2..12)));
        } else if rng.u8(..8) == 0 {
            old.make_ascii_lowercase();
            alleles.iter_mut().for_each(|allele| allele.make_ascii_lowercase());
        }
        let has_star = rng.u8(..6) == 0 && info == ".";
        alleles.extend(has_star.then(|| "*".into()));
        let mut line =
            format!("{name}\t{}\t.\t{old}\t{}\t.\t.\t{info}\tGT", start + 1, alleles.join(","));
        for ploidy in [2, 1, 3] {
            let ploidy = if rng.u8(..10) == 0 { 1 } else { ploidy };
            let mut allele = |_| match rng.usize(..alleles.len() + 2) {
                0 => ".".to_owned(),
                number => (number - 1).to_string(),
            };
            let genotype: Vec<String> = (0..ploidy).map(&mut allele).collect();
            write!(line, "\t{}", genotype.join(if rng.u8(..4) == 0 { "/" } else { "|" })).unwrap();
        }
        line + "\n"
    };
    starts.into_iter().map(record).collect()
}

/// A record in upper case, whose calls of the allele `*` are missing. bcftools 1.16 writes that `*` into the sequence,
/// and lets an insertion undo the variant at its anchor if the FASTA has that in another case.
fn for_bcftools(line: &str) -> String {
    let (contig, rest) = line.split_once('\t').unwrap();
    let (fixed, genotypes) = rest.rsplit_once("\tGT\t").unwrap();
    let star = fixed.split('\t').nth(3).unwrap().split(',').position(|allele| allele == "*");
    let genotypes =
        star.map_or(genotypes.into(), |star| genotypes.replace(&(star + 1).to_string(), "."));
    format!("{contig}\t{}\tGT\t{genotypes}", fixed.to_uppercase())
}

#[test]
fn haplotypes_are_those_of_bcftools_consensus() {
    if !has_tool("bcftools") {
        return;
    }
    for seed in 0..8 {
        let (folder, rng) = (Folder::new(), &mut Rng::with_seed(seed));
        let contigs = [(); 3].map(|()| {
            let letters = random_dna(rng, 400);
            mutated(rng, &letters, 15, "acgtN")
        });
        folder.write("ref.fa", fasta("c", &contigs));
        let header = format!(
            "##fileformat=VCFv4.2\n##contig=<ID=c2>\n##contig=<ID=c0>\n{FORMAT}\n\
             ##INFO=<ID=END,Number=1,Type=Integer,Description=\"\">\n{COLUMNS}\ttwo\tone\tthree\n"
        );
        let [first, last] =
            [0, 2].map(|one| random_records(rng, &format!("c{one}"), &contigs[one]));
        folder.write("all.vcf", [header.clone(), first.concat(), last.concat()].concat());
        let plain: String = first.iter().chain(&last).map(|line| for_bcftools(line)).collect();
        folder.write("plain.vcf", header.clone() + &plain);
        folder.write("plain.fa", fasta("c", &contigs.map(|contig| contig.to_uppercase())));
        folder.write("c0.vcf", header.clone() + &first.concat());
        // Records at one position stay in their order.
        let position = |line: &String| line.split('\t').nth(1).unwrap().to_owned();
        let mut groups: Vec<_> = last.chunk_by(|a, b| position(a) == position(b)).collect();
        rng.shuffle(&mut groups);
        folder.write("c2.vcf", header + &groups.concat().concat());
        folder.ok(r#"bcftools view -Oz -o all.vcf.gz all.vcf; bcftools view -Ob -o all.bcf all.vcf
            bcftools view -Oz -o plain.vcf.gz plain.vcf; bcftools index plain.vcf.gz
            cp ref.fa all.fa
            for haplotype in two#1 two#2 one#1 three#1 three#2 three#3; do
                bcftools consensus -f plain.fa -s ${haplotype%#*} -H ${haplotype#*#} -p "$haplotype#" plain.vcf.gz >> all.fa
            done
            memfind index all.fa"#);
        for files in
            ["all.vcf", "all.vcf.gz", "all.bcf", "c2.vcf --vcf <(bcftools view -Ou c0.vcf)"]
        {
            let script = format!("memfind index ref.fa --vcf {files}; {LIST}");
            let expected = folder.ok(&LIST.replace("ref.fa", "all.fa"));
            let found = folder.ok(&script);
            assert_eq!(found.lines().count(), 21);
            for (found, expected) in found.lines().zip(expected.lines()) {
                assert_eq!(found, expected, "seed {seed}, {files}");
            }
        }
    }
}

/// A reference, and a VCF of `ann` and `bob` whose records' fields are given with spaces between them.
fn folder_with(records: &str) -> Folder {
    let folder = Folder::new();
    folder.write("ref.fa", ">c\nGATTACAGGC\n");
    let header = format!("##fileformat=VCFv4.2\n##contig=<ID=c>\n{FORMAT}\n{COLUMNS}\tann\tbob\n");
    folder.write("in.vcf", header + &records.replace(' ', "\t"));
    folder
}

const RECORDS: &str = "c 2 . A C . . . GT 0|1 1\nc 5 . AC A,ACT . . . GT 2|1 .\n";
const SPELLED: &str =
    ">c GATTACAGGC\n>ann#1#c GATTACTAGGC\n>ann#2#c GCTTAAGGC\n>bob#1#c GCTTACAGGC\n";

#[test]
fn files_are_read_as_people_save_them() {
    let folder = folder_with(RECORDS);
    for script in [
        "cat in.vcf",
        "gzip < in.vcf",
        r"printf '\xef\xbb\xbf'; awk '{ printf $0 sep }' sep='\r\n' in.vcf",
        r"awk '{ print $0 sep }' sep='\t\n' in.vcf",
        "printf %s \"$(cat in.vcf)\"",
        "grep -v '^##' in.vcf",
        "head -n 5 in.vcf; awk 'NR != 5' in.vcf",
        r"printf '##INFO=<ID=1x,Number=z,Description=caf\xe9\n'; sed 's/\.\(.GT\)/X=é\1/' in.vcf | tr '\303' '\351'",
        r"awk -v 'OFS=\t' '!/^#/ { $9 = $9 dp; $10 = $10 n } 1' dp=:DP n=:7 in.vcf",
        "head -n 1 in.vcf; sleep 0.1; tail -n +2 in.vcf",
    ] {
        let outcome = folder.run(&format!("({script}) | memfind index ref.fa --vcf -; {LIST}"));
        assert_eq!(
            String::from_utf8_lossy(&outcome.stdout),
            SPELLED,
            "{script}\n{}",
            outcome.stderr
        );
        assert!(!outcome.stderr.contains("warning"), "{script}\n{}", outcome.stderr);
    }
}

#[test]
fn bcf_is_read_whatever_its_header_and_refused_if_cut_or_damaged() {
    if !has_tool("bcftools") {
        return;
    }
    let folder = folder_with(RECORDS);
    // noodles refuses this header's types for reserved keys.
    folder.ok(r#"(head -n 1 in.vcf; echo '##INFO=<ID=AF,Number=1,Type=String,Description="a,IDX=9">'
        echo '##FORMAT=<ID=AD,Number=.,Type=Float,Description="">'; tail -n +2 in.vcf) | bcftools view -Ou > in.bcf"#);
    assert_eq!(folder.ok(&format!("memfind index ref.fa --vcf in.bcf; {LIST}")), SPELLED);
    folder.fails("bcftools view -Ob in.vcf > z.bcf; head -c $(($(wc -c < z.bcf) - 28)) z.bcf | memfind index ref.fa --vcf -", 1, "record 3: the BGZF stream is truncated");
    let whole = folder.read("in.bcf");
    folder.write("cut.bcf", &whole[..whole.len() - 3]);
    folder.fails(
        "memfind index ref.fa --vcf cut.bcf",
        1,
        "cut.bcf: record 2: the BCF data is cut short",
    );
    let build = || {
        let builder = memfind::IndexBuilder::new().add_sequence("c", "GATTACAGGC")?;
        builder.vcf(folder.path("bad.bcf"))?.build()
    };
    let is_refused = |&(at, byte): &(usize, u8)| {
        folder.write("bad.bcf", [&whole[..at], &[byte], &whole[at + 1..]].concat());
        build().is_err()
    };
    let damages =
        (whole.len() - 38..whole.len()).flat_map(|at| [0, 0x37, 0xf1].map(|byte| (at, byte)));
    assert!(damages.filter(is_refused).count() > 40);
}

#[test]
fn what_is_not_applied_as_written_gets_a_note() {
    let folder = folder_with(
        "c 1 . GAT G . . . GT 1/0 1/1\nc 2 . A C,* . . . GT 1|1 2|2\nc 4 . T <INS>,<DEL> . . . GT 1|2 0|0\n\
         c 5 . A <INV> . . END=8 GT 1|0 0|0\nc 8 . G <DEL> . . SVLEN=-2 GT 0|0 0|1\n",
    );
    let outcome = folder.run(&format!(
        "printf '>d\\nCC\\n' >> ref.fa; memfind index ref.fa --vcf in.vcf; {LIST} | grep '#c'"
    ));
    let spelled = ">ann#1#c GTACTGGC\n>ann#2#c GCTTACAGGC\n>bob#1#c GTACAGGC\n>bob#2#c GTACAG\n";
    assert_eq!(String::from_utf8_lossy(&outcome.stdout), spelled);
    for words in [
        "1 unphased genotype(s) are taken in their written order (the first in in.vcf: line 5)",
        "2 symbolic allele(s) give no sequence, and are skipped (the first in in.vcf: line 7)",
        "1 allele(s) overlap an earlier variant",
        "no VCF has a record on d,",
    ] {
        assert!(outcome.stderr.contains(words), "{}", outcome.stderr);
    }
}

#[test]
fn bad_input_names_its_line() {
    for (record, words) in [
        ("c 2 . G C . . . GT 0|0 0\n", "REF at c:2 is G, but the reference has A"),
        ("chrc 2 . A C . . . GT 0|1 1\n", "the reference has no contig chrc, only c"),
        ("c 10 . CA C . . . GT 0|1 1\n", "REF ends at c:11, but the reference's c has 10 bases"),
        ("c 2 . A <DEL> . . END=11 GT 0|1 1\n", "<DEL> ends at c:11"),
        ("c x . A C . . . GT 0|1 1\n", "POS is not a position"),
        ("c 0 . A C . . . GT 0|1 1\n", "POS is 0"),
        ("c 2 . A - . . . GT 0|1 1\n", "ALT \"-\" is neither"),
        ("c 2 . A C . . . GT 0|2 1\n", "a genotype has the allele 2, but ALT has 1"),
        ("c 2 . A C . . . GT 0|1 1|", "\"1|\" is no genotype"),
        ("c 2 . A C . . . GT 0|1 1", "the record is cut short in its last genotype"),
        ("c 2 . A C . . . GT 0|1\n", "the record is cut short: it has 10 columns"),
        ("c 2 . A", "the record is cut short"),
        ("#CHROM POS ID REF ALT QUAL FILTER INFO FORMAT bob ann\n", "a second header"),
    ] {
        let folder = folder_with(&format!("c 1 . G T . . . GT 0|1 1|1\n{record}"));
        folder.fails("memfind index ref.fa --vcf in.vcf", 1, &format!("in.vcf: line 6: {words}"));
        assert!(!folder.path("ref.fa.mfi").exists());
    }
    let folder = folder_with(RECORDS);
    for (script, words) in [
        ("cut -f 1-8 in.vcf", "stdin: line 4: the VCF has no samples"),
        ("head -n 2 in.vcf", "stdin: line 3: this is no VCF, or it is cut short"),
        ("cat ref.fa", "stdin: line 1: this is no VCF"),
        ("tr '\\t' ' ' < in.vcf", "line 4: the columns are separated by spaces"),
        ("sed s/bob/ann/ in.vcf", "line 4: the sample name \"ann\" is empty or repeated"),
        ("sed s/GT/DP/ in.vcf", "stdin: no record has genotypes"),
        ("gzip < in.vcf | head -c 130", "the gzip stream is"),
    ] {
        folder.fails(&format!("({script}) | memfind index ref.fa --vcf -"), 1, words);
    }
    folder.fails("memfind index ref.fa in.vcf", 1, "`memfind index ref.fa --vcf FILE`");
    folder.fails("memfind index ref.fa --vcf in.vcf -o in.vcf", 1, "would overwrite the input");
    folder.fails("memfind index ref.fa --samples in.vcf", 2, "--vcf");
    folder.fails(
        "cp ref.fa b.fa; memfind index ref.fa b.fa --vcf in.vcf",
        1,
        "--reference: b, ref",
    );
}

#[test]
fn samples_are_chosen_labelled_and_added_to_an_index() {
    let folder = folder_with(RECORDS);
    folder.write("ann.txt", "# wanted\r\nann\r\n\r\n");
    folder.write("bad.txt", "bob\ncat\n");
    folder.fails(
        "memfind index ref.fa --vcf in.vcf --samples bad.txt",
        1,
        "bad.txt: line 2: no VCF has the sample cat",
    );
    folder.ok("memfind index -o all.mfi ref.fa --vcf in.vcf; memfind index ref.fa --vcf in.vcf --samples ann.txt");
    folder.fails(
        "memfind index -o new.mfi ref.fa.mfi --vcf in.vcf",
        1,
        "the haplotype ann#1 twice",
    );
    folder.ok("memfind index -o new.mfi ref.fa.mfi --vcf in.vcf --samples <(echo bob); cmp new.mfi all.mfi");
    folder.ok("memfind index -o new.mfi all.mfi; cmp new.mfi all.mfi");

    folder.write("labels.tsv", "ref\tx\nbob\ty\n");
    let skipping =
        format!("memfind index ref.fa --vcf in.vcf --labels labels.tsv --unlabelled skip; {LIST}");
    assert_eq!(folder.ok(&skipping), ">c GATTACAGGC\n>bob#1#c GCTTACAGGC\n");

    // The FASTA file alone is not what its namesake holds.
    let outcome = folder.run("memfind query -L 4 -x ref.fa ref.fa | cut -f 4");
    assert!(outcome.stderr.contains("is not the pangenome in ref.fa.mfi"), "{}", outcome.stderr);
    assert_eq!(outcome.stdout, b"1\n");
}
