//! Sequence files as people save them, valid and not. The reader's unit tests walk these tables at
//! every block size, and `tests/inputs.rs` walks them through the command.

use std::io::Write;

pub const A: &str = "GATTAGATACATCCGGATTTACGCGTAAGCTAGGCTTAACG";
pub const B: &str = "TTGACCGTAGGATCCATGCAAGTCCGATAGGCTAACCGTTAG";

pub struct Valid {
    pub what: &'static str,
    pub bytes: Vec<u8>,
    /// The clean FASTA that it stands for.
    pub clean: String,
    pub warns: bool,
}

pub fn fasta() -> String {
    format!(">a first\n{}\n{}\n>b\n{B}\n>c\n{A}\n>d\n{B}\n", &A[..20], &A[20..])
}

pub fn fastq() -> String {
    let record = |(name, letters): (&str, &str)| {
        format!("@{name}\n{letters}\n+\n{}\n", "I".repeat(letters.len()))
    };
    [("a first", A), ("b", B), ("c", A), ("d", B)].map(record).concat()
}

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), Default::default());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

/// Blocks of 50 bytes, and the end marker.
pub fn bgzf(bytes: &[u8]) -> Vec<u8> {
    let block = |part: &[u8]| {
        let mut encoder =
            flate2::GzBuilder::new().extra(*b"BC\x02\0\0\0").write(Vec::new(), Default::default());
        encoder.write_all(part).unwrap();
        let mut block = encoder.finish().unwrap();
        let size = block.len() as u16 - 1;
        block[16..18].copy_from_slice(&size.to_le_bytes());
        block
    };
    bytes.chunks(50).chain([&[][..]]).flat_map(block).collect()
}

/// BGZF without its end marker.
fn without_end(mut bgzf: Vec<u8>) -> Vec<u8> {
    bgzf.truncate(bgzf.len() - 28);
    bgzf
}

pub type Compress = fn(&[u8]) -> Vec<u8>;

pub const COMPRESSIONS: [(&str, Compress); 5] = [
    ("gzip", gzip),
    ("BGZF", bgzf),
    ("bzip2", |bytes| {
        let mut encoder = bzip2::write::BzEncoder::new(Vec::new(), Default::default());
        encoder.write_all(bytes).unwrap();
        encoder.finish().unwrap()
    }),
    ("xz", |bytes| liblzma::encode_all(bytes, 0).unwrap()),
    ("zstd", |bytes| {
        let mut encoder = zstd::Encoder::new(Vec::new(), 1).unwrap();
        encoder.include_checksum(true).unwrap();
        encoder.write_all(bytes).unwrap();
        encoder.finish().unwrap()
    }),
];

/// The content of a BAM file, from each record's name, flags and stored letters.
pub fn bam(records: &[(&str, u16, &str)]) -> Vec<u8> {
    let mut bytes = b"BAM\x01\x04\0\0\0@CO\n\x01\0\0\0\x02\0\0\0r\0\x09\0\0\0".to_vec();
    for &(name, flags, letters) in records {
        let fixed = [
            0,
            0,
            name.len() as u32 + 1,
            u32::from(flags) << 16 | 1,
            letters.len() as u32,
            0,
            0,
            0,
        ];
        let mut record: Vec<u8> = fixed.iter().flat_map(|field| field.to_le_bytes()).collect();
        record.extend([name.as_bytes(), b"\0", b"\x10\0\0\0"].concat());
        let code = |letter: Option<&u8>| {
            b"=ACMGRSVTWYHKDBN".iter().position(|known| Some(known) == letter).unwrap_or(0) as u8
        };
        record.extend(
            letters.as_bytes().chunks(2).map(|pair| code(pair.first()) << 4 | code(pair.get(1))),
        );
        record.extend([&vec![30; letters.len()][..], b"NMC\0"].concat());
        bytes.extend([&(record.len() as u32).to_le_bytes()[..], &record].concat());
    }
    bytes
}

/// The same records as SAM.
pub fn sam(records: &[(&str, u16, &str)]) -> Vec<u8> {
    let line = |&(name, flags, letters): &(&str, u16, &str)| {
        let (letters, qualities) = if letters.is_empty() {
            ("*", "*".into())
        } else {
            (letters, "?".repeat(letters.len()))
        };
        format!("{name}\t{flags}\t*\t0\t0\t*\t*\t0\t0\t{letters}\t{qualities}\tNM:i:0\n")
    };
    format!("{SAM_HEADER}{}", records.iter().map(line).collect::<String>()).into()
}

const SAM_HEADER: &str = "@HD\tVN:1.6\n";

pub fn valid() -> Vec<Valid> {
    let mut all = Vec::new();
    let clean = format!(">a\n{A}\n>b\n{B}\n>c\n{A}\n>d\n{B}\n");
    let mut add = |what, bytes: &[u8], clean: &str| {
        all.push(Valid {
            what,
            bytes: bytes.to_vec(),
            clean: clean.into(),
            warns: [
                "text above the first header",
                "BGZF FASTQ without its end",
                "SAM without a header",
            ]
            .contains(&what),
        });
    };
    for text in [fasta(), fastq()] {
        let mut same = |what, bytes: &[u8]| add(what, bytes, &clean);
        let (head, tail) = text.as_bytes().split_at(61);
        let utf16 = |order: fn(u16) -> [u8; 2]| {
            format!("\u{feff}{text}").encode_utf16().flat_map(order).collect::<Vec<u8>>()
        };
        let mut ends = ["\r\n", "\n", "\r"].into_iter().cycle();
        same("clean", text.as_bytes());
        for (what, compress) in COMPRESSIONS {
            same(what, &compress(text.as_bytes()));
            same(what, &[compress(head), compress(b""), compress(tail)].concat());
        }
        same("BGZF, then gzip", &[bgzf(head), gzip(tail)].concat());
        same("gzip twice", &gzip(&gzip(text.as_bytes())));
        same("CRLF", text.replace('\n', "\r\n").as_bytes());
        same("CR", text.replace('\n', "\r").as_bytes());
        same(
            "mixed line ends",
            text.lines()
                .flat_map(|line| [line, ends.next().unwrap()])
                .collect::<String>()
                .as_bytes(),
        );
        same("no final newline", text.trim_end().as_bytes());
        same("UTF-8 BOM", format!("\u{feff}{text}").as_bytes());
        same(
            "BOM of an appended file",
            text.replace(">c", "\u{feff}>c").replace("@c", "\u{feff}@c").as_bytes(),
        );
        same("UTF-16LE", &utf16(u16::to_le_bytes));
        same("UTF-16BE", &utf16(u16::to_be_bytes));
        same("UTF-16 in BGZF", &bgzf(&utf16(u16::to_le_bytes)));
        same("blank lines", format!("\n \n{}", text.replace('\n', "\n\n \t\n")).as_bytes());
        same("spaces in sequence", text.replace("TAG", "T A\tG").replace("G\n", "G \n").as_bytes());
        same("comments", format!("; 1\n{};3", text.replace("first\n", "first\n;2 >\n")).as_bytes());
        same("a space before the name", text.replace('>', "> ").replace('@', "@\t").as_bytes());
        same("text above the first header", format!("My genome, 2nd draft\n{text}").as_bytes());
        add(
            "no name",
            text.replace(">b", ">").replace("@b", "@ ").as_bytes(),
            &clean.replace(">b", ">seq2"),
        );
    }
    let wrap = |line: &str| {
        line.as_bytes()
            .chunks(7)
            .map(|part| String::from_utf8_lossy(part) + "\n")
            .collect::<String>()
    };
    // These qualities, wrapped, look like a tidy record of their own.
    let qualities = |len| "@IIIIIIACGTACG+IIIIIIIIIIIII".repeat(2)[..len].to_owned();
    let records = [("a", A), ("b", B), ("c", A), ("d", B)];
    let wrapped = records.map(|(name, letters)| {
        format!("@{name}\n{}+{name}\n{}", wrap(letters), wrap(&qualities(letters.len())))
    });
    add("wrapped FASTQ", wrapped.concat().as_bytes(), &clean);
    let only_qualities_wrapped = records.map(|(name, letters)| {
        format!("@{name}\n{letters}\n+\n{}", wrap(&qualities(letters.len())))
    });
    add("wrapped qualities", only_qualities_wrapped.concat().as_bytes(), &clean);
    for lines in ["IIII\n@III\nBIII\n+III", "IIIII\n@IIII\nACGTA\n+", "II\n@III\nBIIIIII\n+II"] {
        let text = format!("@r\n{}\n+\n{lines}\n", &A[..16]);
        add("qualities like a record", text.as_bytes(), &format!(">r\n{}\n", &A[..16]));
    }
    for padding in [0, 99] {
        let bytes = [without_end(bgzf(fastq().as_bytes())), vec![0; padding]].concat();
        add("BGZF FASTQ without its end", &bytes, &clean);
    }
    add(
        "a read named as in SAM's header",
        format!("@RG\tID:x\n{A}\n+\n{A}\n").as_bytes(),
        &format!(">RG\n{A}\n"),
    );
    add("qualities that start with @", fastq().replace("+\nI", "+\n@").as_bytes(), &clean);
    add("qualities that start with +", fastq().replace("+\nI", "+again\n+").as_bytes(), &clean);
    add(
        "qualities that start with ; or >",
        fastq().replacen("+\nI", "+\n;", 2).replace("+\nI", "+\n>").as_bytes(),
        &clean,
    );
    let empties = format!(">e\n>a\n{A}\n>n\nNNNN\n>s\nAC\n>f\n");
    add("empty FASTA records", empties.trim_end().as_bytes(), &empties);
    let text = format!("@e\n\n+\n\n@a\n{A}\n+\n{A}\n@n\nNNNN\n+\n!!!!\n@s\nAC\n+\nII\n@f\n\n+\n");
    add("empty FASTQ records", text.as_bytes(), &empties);
    let reverse_of_b: String = B
        .chars()
        .rev()
        .map(|letter| "TGCA".chars().nth("ACGT".find(letter).unwrap()).unwrap())
        .collect();
    let records = [
        ("a", 4, A),
        ("a", 0x100, B),
        ("b", 0x10, &reverse_of_b),
        ("b", 0x800, A),
        ("p", 0x81, A),
        ("p", 0x41, B),
    ];
    let clean = format!(">a\n{A}\n>b\n{B}\n>p/1\n{B}\n>p/2\n{A}\n");
    let text = String::from_utf8(sam(&records)).unwrap();
    add("BAM", &bgzf(&bam(&records)), &clean);
    add("BAM", &[bgzf(&bam(&records[..2])), bgzf(&bam(&records[2..]))].concat(), &clean);
    add("SAM", text.as_bytes(), &clean);
    add(
        "SAM",
        &gzip(format!("\u{feff}{}", text.replace('\n', "\r\n\r\n").trim_end()).as_bytes()),
        &clean,
    );
    add("SAM without a header", text.replace(SAM_HEADER, "").as_bytes(), &clean);
    add(
        "SAM without a header",
        text.replace(SAM_HEADER, "@RG\tID:g\n@PG\tID:p\n").as_bytes(),
        &clean,
    );
    all
}

/// Files to refuse, and words that the message must hold.
pub fn invalid() -> Vec<(Vec<u8>, &'static str)> {
    let fasta = fasta();
    let fastq = fastq();
    let short_by_a_record = "@a\nACGTACGTAC\n+\nIII\n@b\nAC\n+\nII\n";
    let mut corrupt = gzip(fastq.as_bytes());
    let checksum = corrupt.len() - 6;
    corrupt[checksum] ^= 1;
    let whole_bam = bam(&[("a", 0, A), ("b", 0, B)]);
    let whole_sam = sam(&[("a", 0, A), ("b", 0, B)]);
    let padded = |bytes: &[u8]| [bytes, &[0; 600]].concat();
    let tar = padded(&[&padded(b">name")[..257], b"ustar\x0000"].concat());
    vec![
        (fasta.replace("TTGA", "TT7GA").into(), "record 2 (b): the digit '7' in the sequence"),
        (
            fastq.replace("TTGA", "TT\0A").into(),
            "record 2 (b): the binary byte 0x00 in the sequence",
        ),
        (
            fastq.replacen("II\n@c", "I\x01\n@c", 1).into(),
            "record 2 (b): the binary byte 0x01 in the qualities",
        ),
        (fastq.replacen("I\n@c", "\n@c", 1).into(), "record 2 (b): the qualities differ in length"),
        (
            fastq.replacen("I\n@c", "II\n@c", 1).into(),
            "record 2 (b): the qualities differ in length",
        ),
        (short_by_a_record.into(), "record 1 (a): the qualities differ in length"),
        (fastq[..fastq.len() - 5].into(), "record 4 (d): the FASTQ record is cut short"),
        (format!("{fastq}@e\nACGT\n").into(), "record 5 (e): the FASTQ record is cut short"),
        (format!("@e\nACGT\n{fastq}").into(), "record 1 (e): the FASTQ record has no + line"),
        (corrupt, "the gzip stream is corrupt"),
        (padded(&gzip(fastq.as_bytes())[..60]), "the gzip stream is"),
        (
            [padded(&gzip(fastq.as_bytes())), b"more bytes than a header".into()].concat(),
            "the gzip stream is corrupt",
        ),
        (padded(&bgzf(fastq.as_bytes())[..100]), "the BGZF stream is corrupt"),
        (without_end(bgzf(&fastq.as_bytes()[..150])), "end-of-file marker is missing"),
        (without_end(bgzf(fasta.as_bytes())), "end-of-file marker is missing"),
        (without_end(bgzf(&whole_bam)), "end-of-file marker is missing"),
        (padded(&without_end(bgzf(&whole_bam))), "end-of-file marker is missing"),
        (format!("H\tVN:Z:1.0\nS\t1\t{A}\n").into(), "GFA"),
        (gzip(format!("# graph\nS\ts1\t{A}\tLN:i:41\n").as_bytes()), "GFA"),
        (padded(b"\x43\x27\x41\x1a"), "2bit"),
        (gzip(&tar), "a tar archive"),
        (tar, "a tar archive"),
        (bgzf(&whole_bam[..whole_bam.len() - 9]), "after record 1: the BAM data is cut short"),
        (b"LOCUS       X  10 bp\nORIGIN\n  1 acgtacgtac\n//\n".into(), "GenBank"),
        (
            bgzf(&bam(&[("a", 0, A), ("b", 0x10, "AC==T")])),
            "record 2 (b): its bases are written as `=`",
        ),
        (sam(&[("a", 0, "AC==T")]), "record 1 (a): its bases are written as `=`"),
        (sam(&[("a", 0, "AC7T")]), "record 1 (a): the sequence or its qualities hold"),
        (
            whole_sam[..whole_sam.len() - 20].into(),
            "after record 1: the qualities differ in length",
        ),
        (whole_sam[..whole_sam.len() - 60].into(), "after record 1: the SAM record is cut short"),
        ([&whole_sam, fastq.as_bytes()].concat(), "after record 2: a line starts with @"),
        (padded(&whole_sam), "after record 2: the binary byte 0x00 in SAM"),
        (sam(&[("a", 0, A), ("b\0", 0, B)]), "after record 1: the binary byte 0x00 in SAM"),
        (without_end(bgzf(&whole_sam)), "end-of-file marker is missing"),
        (b"\x89MFI\r\n\x1a\n\x01\0\0\0".into(), "a memfind index"),
        (A.into(), "no FASTA (>) or FASTQ (@) header"),
        (vec![0; 99], "binary data"),
    ]
}
