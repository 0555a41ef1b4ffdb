//! What each format and command prints, against brute force.

use crate::common::*;

/// Every `(genome, strand, start)` at which a string occurs.
fn occurrences(genomes: &[String], text: &str) -> Vec<(usize, char, usize)> {
    let mut found = Vec::new();
    for (number, genome) in genomes.iter().enumerate().filter(|_| !text.contains('N')) {
        for (strand, text) in [('+', text.to_owned()), ('-', revcomp(text))] {
            found.extend(
                (0..genome.len())
                    .filter(|&at| genome[at..].starts_with(&text))
                    .map(|at| (number, strand, at)),
            );
        }
    }
    found
}

fn matching_statistics(genomes: &[String], read: &str) -> Vec<usize> {
    let text = genomes
        .iter()
        .map(|genome| format!("{genome}${}$", revcomp(genome)).replace('N', "$"))
        .collect::<String>();
    let longest = |len: &mut usize, start: usize| {
        *len = len.saturating_sub(1);
        while start + *len < read.len() && text.contains(&read[start..=start + *len]) {
            *len += 1;
        }
        Some(*len)
    };
    (0..read.len()).scan(0, longest).collect()
}

/// Each MEM's start and end.
fn mems(genomes: &[String], read: &str, min_length: usize) -> Vec<(usize, usize)> {
    let lens = matching_statistics(genomes, read);
    let starts = (0..read.len())
        .filter(|&at| lens[at] >= min_length && (at == 0 || lens[at - 1] <= lens[at]));
    starts.map(|start| (start, start + lens[start])).collect()
}

#[track_caller]
fn assert_rows(found: &str, mut expected: Vec<String>) {
    let mut found: Vec<String> = found.lines().map(|row| row.replace('\t', " ")).collect();
    assert!(!expected.is_empty());
    found.sort();
    expected.sort();
    assert_eq!(found, expected);
}

#[test]
fn all_positions_in_each_format() {
    let (folder, genomes, reads) = population_folder(2, 25, 30);
    let mut tsv = Vec::new();
    let mut paf = Vec::new();
    let mut bed = Vec::new();
    for (read, letters) in reads.iter().enumerate() {
        for (start, end) in mems(&genomes, letters, 15) {
            let places = occurrences(&genomes, &letters[start..end]);
            let len = end - start;
            for &(genome, strand, at) in &places {
                let count = places.len();
                let to = at + len;
                let read_len = letters.len();
                tsv.push(format!("r{read} {start} {end} {count} g{genome} {strand} {at}"));
                paf.push(format!("r{read} {read_len} {start} {end} {strand} g{genome} 1000 {at} {to} {len} {len} 255 ct:i:{count}"));
                bed.push(format!("g{genome} {at} {to} r{read}:{start}-{end} {count} {strand}"));
            }
        }
    }
    let query = |options: &str| folder.ok(&format!("memfind query -L 15 {options} reads.fq"));
    assert_rows(&query("-p all"), tsv.clone());
    assert_rows(&query("-p all -f paf"), paf);
    assert_rows(&query("-p all -f bed"), bed);
    for (option, limit) in [("1", 1), ("3", 3), ("all", usize::MAX)] {
        let mut rows = String::new();
        for line in query(&format!("-p {option} -f ropebwt3")).lines() {
            let fields: Vec<&str> = line.split('\t').collect();
            let listed = fields[3].parse::<usize>().unwrap().min(limit);
            assert_eq!((fields[4], fields.len()), (&*listed.to_string(), 5 + listed));
            rows.extend(fields[5..].iter().map(|place| {
                format!("{}\t{}\n", fields[..4].join("\t"), place.replace(':', "\t"))
            }));
        }
        assert_eq!(rows, query(&format!("-p {option}")));
        assert!(rows.lines().all(|row| tsv.contains(&row.replace('\t', " "))));
    }
}

#[test]
fn matching_statistics_coverage_gaps_and_longest() {
    let (folder, genomes, reads) = population_folder(3, 3, 40);
    let mut ms = Vec::new();
    let mut coverage = Vec::new();
    let mut gaps = Vec::new();
    let mut longest = Vec::new();
    for (read, letters) in reads.iter().enumerate() {
        let mems = mems(&genomes, letters, 20);
        let len = letters.len();
        let lens: Vec<String> =
            matching_statistics(&genomes, letters).iter().map(usize::to_string).collect();
        ms.push(format!("r{read} {}", lens.join(",")));
        let covered = |at: &usize| mems.iter().any(|mem| (mem.0..mem.1).contains(at));
        coverage.push(format!("r{read} {len} {}", (0..len).filter(covered).count()));
        let bare: Vec<usize> = (0..len).filter(|at| !covered(at)).collect();
        let long = bare.chunk_by(|a, b| a + 1 == *b).filter(|gap| gap.len() >= 5);
        gaps.extend(long.map(|gap| format!("r{read} {} {} {len}", gap[0], gap[0] + gap.len())));
        longest.extend(
            mems.iter()
                .rev()
                .max_by_key(|mem| mem.1 - mem.0)
                .map(|(start, end)| format!("r{read} {start} {end}")),
        );
    }
    assert_rows(&folder.ok("memfind ms reads.fq"), ms);
    assert_rows(&folder.ok("memfind query -L 20 --coverage reads.fq"), coverage);
    assert_rows(&folder.ok("memfind query -L 20 --gaps 5 reads.fq"), gaps);
    assert_rows(&folder.ok("memfind query -L 20 --longest reads.fq | cut -f 1-3"), longest);
}

#[test]
fn many_occurrences_stream_in_order_past_the_buffer() {
    let folder = Folder::new();
    folder.write("ref.fa", format!(">a\n{}\n", "A".repeat(300_000)));
    folder.write("reads.fa", format!(">x\n{0}\n>y\n{0}\n", "T".repeat(41)));
    let summary = "memfind query -x ref.fa -p all reads.fa > out; cut -f 1 out | uniq; sort -u out | wc -l; cut -f 7 out | sort -n | tail -n 1";
    assert_eq!(
        folder.ok(summary).split_whitespace().collect::<Vec<_>>(),
        ["x", "y", "599920", "299959"]
    );
}

#[test]
fn filter_keeps_what_query_reports_unchanged_and_pairs_together() {
    let (folder, genomes, reads) = population_folder(4, 3, 80);
    let matches: Vec<bool> =
        reads.iter().map(|read| !mems(&genomes, read, 70).is_empty()).collect();
    let records: Vec<String> = reads
        .iter()
        .enumerate()
        .map(|(number, read)| {
            format!(">r{number} a  note\r\n{}\r\n{}\r\n", read[..9].to_lowercase(), &read[9..])
        })
        .collect();
    let those = |keep: &dyn Fn(usize) -> bool| {
        (0..80).filter(|&read| keep(read)).map(|read| &*records[read]).collect::<String>()
    };
    folder.write("reads.fa", records.concat());
    assert_eq!(
        folder.ok("memfind filter -x ref.fa.mfi -L 70 reads.fa"),
        those(&|read| matches[read])
    );
    assert_eq!(
        folder.ok("memfind filter -x ref.fa.mfi -L 70 -v -o out.gz reads.fa; gzip -dc out.gz"),
        those(&|read| !matches[read])
    );
    assert_eq!(
        folder.ok("memfind filter -x ref.fa.mfi -L 999 -o none.gz reads.fa; gzip -dc none.gz"),
        ""
    );
    folder.same(
        "memfind filter -x ref.fa.mfi -L 70 reads.fq | awk 'NR % 4 == 1 { print substr($1, 2) }'",
        "memfind query -L 70 reads.fq | cut -f 1 | uniq",
    );

    folder.write("mates.fa", records.iter().rev().map(String::as_str).collect::<String>());
    assert_eq!(
        folder.ok("memfind filter -x ref.fa.mfi -L 70 -v --paired reads.fa mates.fa -O other"),
        those(&|read| !matches[read] && !matches[79 - read])
    );
    folder.same(
        "grep '>' other | sort",
        "memfind filter -x ref.fa.mfi -L 70 -v --paired reads.fa mates.fa -O /dev/null | grep '>' | sort",
    );
    for files in ["reads.fa few.fa", "few.fa reads.fa"] {
        folder.fails(
            &format!("head -n 30 mates.fa > few.fa; memfind filter -x ref.fa.mfi --paired {files} -o 1 -O 2"),
            1,
            "few.fa ends after 10 record(s)",
        );
        assert!(!folder.path("1").exists());
    }
}

#[test]
fn extract_gives_back_the_reference() {
    let folder = Folder::new();
    folder.write("ref.fa", ">a:1 x\nnacgu-RY*ttN\n>empty\n>b\nGATTACA\n");
    assert_eq!(
        folder.ok("memfind index ref.fa; memfind extract"),
        ">a:1\nNACGTNNNTTN\n>empty\n>b\nGATTACA\n"
    );
    assert_eq!(
        folder.ok("memfind extract a:1:4-10 b:6 b:7-99"),
        ">a:1:4-10\nGTNNNTT\n>b:6\nCA\n>b:7-99\nA\n"
    );
    let outcome = folder.run("memfind extract ref.fa b");
    assert!(outcome.stderr.contains("write `-x ref.fa`") && !outcome.stderr.contains("reads"));
    folder.write("two.fa", ">a\nACGT\n>a:1-2\nTT\n");
    folder.fails("memfind extract -x two.fa a:1-2", 1, "write {a:1-2} or {a}:1-2");
    assert_eq!(
        folder.ok("memfind extract -x two.fa {a:1-2} {a}:1-2"),
        ">{a:1-2}\nTT\n>{a}:1-2\nAC\n"
    );
    folder.fails("memfind extract c", 1, "no such sequence");
    for bounds in ["0-3", "1.5-3", "k", "1kk", "1-1e20", "1-1.0001k", "1-99999999999G"] {
        folder.fails(&format!("memfind extract b:{bounds}"), 1, "counting from 1");
    }
}

#[test]
fn sequences_are_listed_and_extracted_by_assembly_genome_or_label() {
    let folder = Folder::new();
    folder.write("hg.fa", ">s#1#c\nGATTACA\n>s#2#c\nGATNACAT\n");
    folder.write("coli.fa", ">chr\nCCGG\n>empty\n");
    folder.write("labels.tsv", "hg\tHomo sapiens\ncoli\tE. coli\n");
    folder.ok("memfind index --labels labels.tsv -o all.mfi hg.fa coli.fa");
    assert_eq!(
        folder.ok("memfind info --sequences").replace('\t', "|"),
        "s#1#c|7|s#1|hg|Homo sapiens\ns#2#c|8|s#2|hg|Homo sapiens\n\
         chr|4|coli|coli|E. coli\nempty|0|coli|coli|E. coli\n"
    );
    for (options, same_as) in [
        ("--genome 's#2'", "'s#2#c'"),
        ("--genome hg", "'s#1#c' 's#2#c'"),
        ("--genome 'E. coli'", "chr empty"),
        ("--genome coli --genome hg --genome 's#1'", ""),
        ("chr:2-3 --genome 's#1'", "'s#1#c' chr:2-3"),
    ] {
        folder.same(&format!("memfind extract {options}"), &format!("memfind extract {same_as}"));
    }
    folder.same("memfind extract -x coli.fa -x all.mfi --genome hg", "memfind extract -x hg.fa");
    folder.fails("memfind extract --genome chr", 1, "no such assembly, genome or label");
    folder.fails("memfind info --sequences --json", 2, "cannot be used with");
}

#[test]
fn plot_draws_each_strand_and_keeps_names_as_text() {
    let folder = Folder::new();
    let genome = random_dna(&mut fastrand::Rng::with_seed(5), 2000);
    folder.write("ref.fa", format!("><b>&\n{genome}\n"));
    folder.write("query.fa", format!(">q\n{}N{}\n", &genome[..999], revcomp(&genome[1000..])));
    let svg = folder.ok("memfind plot -x ref.fa -o - query.fa");
    for part in [
        "d=\"M0 0l799 799\"",
        "d=\"M800 1600l800 -800\"",
        ">&#60;b&#62;&#38;<",
        "Reference: ref.fa (kb)",
        "2 MEMs",
    ] {
        assert!(svg.contains(part), "{part} in {svg}");
    }
}

#[test]
fn sam_names_cannot_pass_for_anything_else() {
    let folder = Folder::new();
    folder.write("ref.fa", ">*\nGATTAGATACAT\n");
    folder.write("reads.fq", "@@SQ\nCCGATTAGC\n+\n123456789\n@e\n\n+\n\n");
    let sam = folder
        .ok("memfind query -x ref.fa -L 6 -f sam reads.fq | grep -v '^@[HP]'")
        .replace('\t', " ");
    assert_eq!(
        sam,
        "@SQ SN:%2A LN:12\n%40SQ 0 %2A 1 255 2S6M1S * 0 0 CCGATTAGC 123456789 NM:i:0 ct:i:1\ne 4 * 0 0 * * 0 0 * *\n"
    );
    folder.write("ref.fa", ">*\nGATTAG\n>%2A\nGATTAG\n");
    folder.fails("memfind query -x ref.fa -f sam reads.fq", 1, "two sequences would be named %2A");
}
