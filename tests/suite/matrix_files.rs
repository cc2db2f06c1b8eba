//! Matrices and lists as numerical programs save them: each is read right, or refused with its cause.

use crate::common::{random_bytes, refusal};
use crate::shell::Shell;
use lanefec::{Channel, Code, Pilots};

const HAMMING: [[usize; 4]; 3] = [[0, 1, 3, 4], [0, 2, 3, 5], [1, 2, 3, 6]];
const ROWS: [&str; 3] = ["1101100", "1011010", "0111001"];

/// Replaces `<0>`, `<1>` and `<2>` by the rows of the Hamming code.
fn hamming(form: &str, between: &str) -> String {
    ROWS.iter().enumerate().fold(form.into(), |text: String, (index, row)| {
        let cells: Vec<_> = row.split_inclusive(|_| true).collect();
        text.replace(&format!("<{index}>"), &cells.join(between))
    })
}

/// What a spec, with `{}` for a file of these bytes, parses as.
fn parse<T: std::str::FromStr>(spec: &str, bytes: impl AsRef<[u8]>) -> Result<T, T::Err> {
    let shell = Shell::new();
    shell.write("file", bytes);
    spec.replace("{}", shell.path("file").to_str().unwrap()).parse()
}

fn assert_is_hamming(bytes: impl AsRef<[u8]>) {
    let shown = String::from_utf8_lossy(bytes.as_ref());
    let code: Code = parse("{}", &bytes).unwrap_or_else(|error| panic!("{shown}: {error}"));
    assert!(code.n() == 7 && code.checks().eq(HAMMING), "{shown}");
}

fn assert_refused<T>(spec: &str, bytes: impl AsRef<[u8]>, cause: &str)
where
    T: std::str::FromStr<Err = lanefec::Error> + std::fmt::Debug,
{
    let bytes = bytes.as_ref();
    let message = parse::<T>(spec, bytes).map_err(|error| error.to_string());
    let shown = String::from_utf8_lossy(&bytes[..bytes.len().min(200)]);
    assert!(message.as_ref().is_err_and(|text| text.contains(cause)), "{shown}: {message:?}");
}

fn npy(descr: &str, fortran_order: &str, shape: &str, elements: &[u8]) -> Vec<u8> {
    let header =
        format!("{{'descr': '{descr}', 'fortran_order': {fortran_order}, 'shape': {shape}}}\n");
    [b"\x93NUMPY\x01\0", &[header.len() as u8, 0][..], header.as_bytes(), elements].concat()
}

#[test]
fn literals_and_labelled_tables_keep_every_row() {
    for (form, between) in [
        ("[<0>; <1>; <2>]", " "),
        ("<0>; <1>; <2>", ","),
        ("H = [<0>;\n <1>;\n <2>];", " "),
        ("% a note\nn = 7;\nH = sparse([ ...\n<0> % one\n%{\n<0>\n%}\n<1>; ... two\n<2>]);", ", "),
        ("function H = hamming()\nH = [<0>; <1>; <2>];\nend", " ...\n"),
        ("H =\n\n  <0>\n  <1>\n  <2>\n", "   "),
        ("[[<0>], [<1>], [<2>]]", ", "),
        ("{\n \"H\": [\n[\n<0>\n],\n[\n<1>\n],\n[\n<2>\n]\n]\n}", ",\n"),
        ("[[<0>]\n [<1>]\n [<2>]]", ".\n "),
        ("import numpy as np\nH = np.array([[<0>],\n [<1>],\n [<2>],], dtype=np.uint8)", ", "),
        ("array([[<0>], [<1>], [<2>]], dtype=uint8)", ", "),
        ("[<0>]\n[<1>]\n[<2>]", " "),
        ("static const int h[3][7] = {{<0>}, // one\n{<1>}, {<2>}};", ","),
        ("<0>\n<1>\n<2>", ""),
        ("Hamming (7,4) code\n<0>\n<1>\n<2>", " "),
        (",0,1,2,3,4,5,6\n0,<0>\n1,<1>\n2,<2>", ","),
        ("0,1,2,3,4,5,6\n<0>\n<1>\n<2>", ","),
        ("0,<0>\n1,<1>\n2,<2>", ","),
        ("check,0,1,2,3,4,5,6\n5,<0>\n7,<1>\n9,<2>", ","),
        ("\t0\t1\t2\t3\t4\t5\t6\n0\t<0>\n1\t<1>\n2\t<2>", "\t"),
        ("\"\",\"a\",b,c,d,e,f,g\n\"1\",<0>\n\"2\",<1>\n\"3\",<2>", ","),
        ("c0,<0>\nc1,<1>\nc2,<2>", ","),
        (",,,\n,<0>,,\n,<1>,,\n,,\n,<2>,,", ","),
        ("# name: H\n# type: matrix\n# rows: 3\n# columns: 7\n <0>\n <1>\n <2>\n", " "),
    ] {
        assert_is_hamming(hamming(form, between));
    }
    let json = hamming("[[<0>],[<1>],[<2>]]", ",");
    assert_is_hamming(json.replace('0', "false").replace('1', "True"));
    assert_is_hamming("H = [1 1 0; 1 0 1; 0 1 1; 1 1 1; 1 0 0; 0 1 0; 0 0 1]';");
}

#[test]
fn what_would_lose_a_row_or_a_cell_is_refused() {
    let octave = "# name: H\n# type: matrix\n# rows: 3\n# columns: 7\n<0>\n<1>\n";
    for (form, cause) in [
        ("[<0>; <1>; 0,1,1]", "line 1: this row has 3 entries"),
        ("H = [<0>;\n<1>;\n", "line 2: the file ends before"),
        ("G = [<0>];\nH = [<1>; <2>];", "line 2: 'H' follows the array"),
        ("[<0>; <1>]\n[<2>; <0>]", "follows the array"),
        ("H = [<0>; <1>] * 2", "'*' follows"),
        ("H = fliplr([<0>;\n<1>]);", "line 1: this line has both words"),
        ("first row <0>\n<1>\n<2>", "line 1: this line has both words"),
        ("H = <0>\n<1>\n<2>", "line 1: this line has both words"),
        ("l101100\n1011010\n0111001", "line 1: this line has both words"),
        ("[[<0>]\n ...\n [<2>]]", "line 2: '...' stands for"),
        ("[[1 0 ... 0 1]\n [0 1 ... 1 1]]", "line 1: '...' stands for"),
        ("[[[<0>]]]", "not more brackets"),
        ("{\"n\": 7, \"H\": [[<0>]]}", "one array"),
        (",0,1,2\n0,1,1,\n1,0,1,", "line 2: cell 4 is empty"),
        ("1,,1,1\n1,1,,1", "line 1: cell 2 is empty"),
        (",1,0,1\n1,1,0,1", "line 1: cell 1 is empty"),
        ("1\t\t1\t1\n1\t1\t\t1", "line 1: cell 2 is empty"),
        ("1,0;0,0;1,0\n0,0;1,0;1,0", "decimal mark"),
        ("0,<0>\n1,<1>\n2,<2>\n4,<0>", "line 4: expected the row's number, 3"),
        ("<0>\n<1>\nthe end", "line 3"),
        ("1101100\n101101\n", "line 2: this row has 6"),
        ("110110010110100111001", "one string of bits"),
        ("3 2 4\n0 -1\n1 2 0 -1", "line 2: a row has 3 blocks"),
        (octave, "truncated"),
        (&format!("{octave}<2>\n{octave}<2>"), "several variables"),
    ] {
        assert_refused::<Code>("{}", hamming(form, ","), cause);
    }
}

#[test]
fn symmetric_market_files_are_mirrored() {
    for body in [
        "coordinate pattern symmetric\n3 3 2\n2 1\n3 2",
        "coordinate complex hermitian\n3 3 2\n2 1 1 0\n3 2 1 0",
        "coordinate integer skew-symmetric\n3 3 2\n2 1 -1\n3 2 1",
        "array real symmetric\n3 3\n0\n1\n0\n0\n1\n0",
        "array real skew-symmetric\n3 3\n1\n0\n1",
    ] {
        let code: Code = parse("{}", format!("%%MatrixMarket matrix {body}")).unwrap();
        assert!(code.checks().eq([vec![1], vec![0, 2], vec![1]]), "{body}");
    }
    let oblong = "%%MatrixMarket matrix coordinate pattern symmetric\n3 7 1\n1 7";
    assert_refused::<Code>("{}", oblong, "square");
}

#[test]
fn a_base_matrix_takes_its_lifting_size_from_the_spec() {
    let expected = Code::from_qc("4 2 5\n3 2 -1 0\n-1 4 1 0").unwrap();
    let floats = "3.000e+00 2.000e+00 -1.000e+00 0.000e+00\n-1.000 4.000 1.000 0.000";
    let array = npy("|i1", "False", "(2, 4)", &[3, 2, 255, 0, 255, 4, 1, 0]);
    for base in [&b"3 2 -1 0\n-1 4 1 0"[..], b"B = [3 2 - 0; - 9 1 0];", floats.as_bytes(), &array]
    {
        for spec in ["{}:z=5", "qc:file={},z=5", "qc:z=5,file={}", "{}:z=5,punctured=0-4"] {
            assert!(parse::<Code>(spec, base).unwrap().checks().eq(expected.checks()), "{spec}");
        }
        assert_refused::<Code>("{}", base, "base.txt:z=27");
    }
    let whole = format!("4 2 5\n{floats}");
    assert!(parse::<Code>("{}", &whole).unwrap().checks().eq(expected.checks()));
    assert_eq!(parse::<Code>("{}", "3 2 2\n0 0 0\n0 0 0").unwrap().edges(), 12);
    assert_refused::<Code>("{}:z=6", "3 1 5\n0 -1 2", "block size is 5");
    assert_refused::<Code>("{}:z=6", &whole, "block size is 5");
    assert_refused::<Code>("{}:z=6", hamming("<0>\n<1>\n<2>", " "), "only zeros and ones");
}

#[test]
fn arrays_of_every_type_and_order_are_read() {
    let ones: [(&str, &[u8]); 9] = [
        ("|b1", &[1]),
        (">i2", &[0, 1]),
        ("<u8", &1u64.to_le_bytes()),
        ("<f2", &[0, 0x3c]),
        (">f4", &1f32.to_be_bytes()),
        ("<f8", &1f64.to_le_bytes()),
        ("<f16", &(0x3fff_u128 << 112).to_le_bytes()),
        ("<f16", &(0x3fff_8000_u128 << 48).to_le_bytes()),
        (">c8", &[0x3f, 0x80, 0, 0, 0, 0, 0, 0]),
    ];
    for (descr, one) in ones {
        let element = |row: usize, column| {
            one.iter().map(move |byte| byte * u8::from(HAMMING[row].contains(&column)))
        };
        let by_rows: Vec<u8> = (0..21).flat_map(|index| element(index / 7, index % 7)).collect();
        let by_columns: Vec<u8> = (0..21).flat_map(|index| element(index % 3, index / 3)).collect();
        assert_is_hamming(npy(descr, "False", "(3, 7)", &by_rows));
        assert_is_hamming(npy(descr, "True", "(3, 7)", &by_columns));
    }
    for (shape, elements, cause) in [
        ("(4,)", &[1, 1, 0, 1][..], "the shape [4]"),
        ("(2, 3)", &[1, 1, 0, 1], "truncated"),
        ("(1, 3)", &[1, 1, 0, 1], "more bytes follow"),
        ("(1, 3)", &[1, 7, 0], "element [0, 1]: expected 0 or 1"),
        ("(1000000, 1000000)", &[1], "at most 1024 MiB"),
    ] {
        assert_refused::<Code>("{}", npy("|u1", "False", shape, elements), cause);
    }
}

#[test]
fn export_writes_what_the_extension_says() {
    let shell = Shell::new();
    let code: Code = "ccsds-tc:n=128".parse().unwrap();
    let starts: [(&str, &[u8]); 11] = [
        ("alist", b"128 64\n"),
        ("txt", b"128 64\n"),
        ("qc", b"8 4 16\n"),
        ("MTX", b"%%MatrixMarket"),
        ("csv", b"1,0,"),
        ("tsv", b"1\t0\t"),
        ("json", b"[[1,0,"),
        ("m", b"H = [1 0 "),
        ("npy", b"\x93NUMPY"),
        ("npz", b"PK\x03\x04"),
        ("pchk", b"\x80P\0\0\x40\0\0\0\x80\0\0\0\xff\xff\xff\xff\x01\0\0\0"),
    ];
    for (extension, start) in starts {
        shell.ok(&format!("code export {code} -o h.{extension}"));
        let bytes = shell.read(&format!("h.{extension}"));
        assert!(bytes.starts_with(start), "{extension}");
        assert!(parse::<Code>("{}", &bytes).unwrap().checks().eq(code.checks()), "{extension}");
    }
    let mut archive = shell.read("h.npz");
    archive[100] ^= 1;
    assert_refused::<Code>("{}", &archive, "indices");
    assert_refused::<Code>("{}", &archive[..200], "truncated");

    shell.assert_fails("code export ccsds-tc:n=128 -o h.mat", 2, ".mat files are not written");
    shell.assert_fails("code export field-qc:q=8,rows=2 -o f.csv", 2, "GF(8)");
    shell.assert_fails("code export dvbs2:n=64800,rate=1/2 -o f.csv", 2, "export .mtx or .npz");
    assert!(!shell.path("h.mat").exists() && !shell.path("f.csv").exists());
    shell.ok("code export ccsds-tc:n=128 -o h.mat --format CSV");
    assert_eq!(shell.read("h.mat"), shell.read("h.csv"));
    assert!(shell.ok("code export ar4ja:k=1024,rate=4/5 -o h.mtx").stderr.contains("are sent"));
    shell.assert_fails("code export qc:file=h.qc,z=16 -o h.qc", 2, "will not be overwritten");
}

#[test]
fn lists_keep_every_number_in_its_place() {
    let taps: Channel = "isi:taps=1/0.5/-0.2".parse().unwrap();
    for text in [
        "h = [1, 0.5,\n -0.2];",
        "h = [1 0.5 ...\n -0.2].';",
        "[1; 0.5; -0.2]",
        "{\"taps\": [\n1,\n0.5,\n-0.2\n]}",
        "[np.float64(1.0), np.float64(0.5), np.float64(-0.2)]",
        ",0\n0,1.0\n1,0.5\n2,-0.2",
        "Test run 3\n1,\n0.5,\n-0.2,",
        "# name: h\n# type: float matrix\n# ndims: 2\n 1 3\n1\n0.5\n-0.2",
    ] {
        assert_eq!(parse::<Channel>("isi:file={}", text).unwrap(), taps, "{text}");
    }
    for (text, cause) in [
        ("1,,0.5", "line 1: cell 2 is empty"),
        (",1,0.5", "line 1: cell 1 is empty"),
        ("1\t\t0.5", "line 1: cell 2 is empty"),
        ("1\n\"\"\n0.5", "line 2: cell 1 is empty"),
        ("my taps: 1\n0.5", "line 1: this line has both words"),
        ("O.5\n0.2", "line 1: this line has both words"),
        ("1,50%,0.2", "found '50%'"),
        ("[1 0.5] / 2", "'/' follows"),
        ("[1 0.5; 0.2 0.1]", "one row or one column"),
        ("# name: h\n# type: range\n# base, limit, increment\n1 3 1", "as a range"),
    ] {
        assert_refused::<Channel>("isi:file={}", text, cause);
    }
    for (text, same) in [
        ("[[0, 90], [9, 180]]", "at=0/9,deg=90/180"),
        ("p = [0 9 18; 0 90 180]';", "at=0/9/18,deg=0/90/180"),
        (",at\n0,0\n1,9\n2,18", "at=0/9/18"),
        ("[ 0  9 18\n 27]", "at=0/9/18/27"),
    ] {
        let expected: Pilots = format!("insert:{same}").parse().unwrap();
        assert_eq!(parse::<Pilots>("insert:file={}", text).unwrap(), expected, "{text}");
    }
    assert_refused::<Pilots>("insert:file={}", "0,90\n,180\n18,0", "line 2: cell 1 is empty");
    assert_refused::<Pilots>("insert:file={}", "at,deg\n0,\n9,", "line 2: cell 2 is empty");
    assert_refused::<Pilots>("insert:file={}", "[0, 9,\n18, 27]", "one list or a list of pairs");
}

#[test]
fn a_wrong_file_is_named_and_refused_on_its_start() {
    assert_refused::<Code>("{}", b"MATLAB 5.0 MAT-file, Platform", "writematrix");
    assert_refused::<Code>("{}", b"\x1f\x8b\x08\0\0\0\0\0\0\x03", "gunzip");
    assert_refused::<Channel>("isi:file={}", b"RIFF\0\0\0\0WAVEfmt ", "this is a WAV file");
    let shell = Shell::new();
    let long = |line: &str| line.repeat((3 << 20) / line.len()).into_bytes();
    for (start, cause) in [
        (Vec::new(), "binary data"),
        (random_bytes(4096, 1), "binary data"),
        (long("some words\n"), "line "),
        (long("0.25,-0.5\n"), "line 1"),
    ] {
        // The rest is over the limit on size, so any other cause was found without it.
        shell.write("big", start);
        let path = shell.path("big");
        std::fs::File::options().write(true).open(&path).unwrap().set_len(257 << 20).unwrap();
        let list = |name: &str| format!("{name}:file={}", path.display());
        for message in [
            refusal(Code::load(&path)),
            refusal(list("isi").parse::<Channel>()).replace("line 6", "line 1"),
            refusal(list("insert").parse::<Pilots>()),
        ] {
            assert!(message.contains(cause), "{message}");
        }
    }
}

#[test]
fn a_long_file_is_not_refused_for_where_its_start_ends() {
    let code: Code = "regular:n=1600,dv=3,dc=6".parse().unwrap();
    let shell = Shell::new();
    let [json, csv, alist] = ["json", "csv", "alist"].map(|format| {
        let run = shell.ok(&format!("code export {code} --format {format} -o -"));
        String::from_utf8(run.stdout).unwrap()
    });
    let numbers: Vec<_> = alist.split_whitespace().map(|word| format!("{word:>200}")).collect();
    let wrapped: Vec<_> = numbers.chunks(10).map(<[String]>::concat).collect();
    for text in [
        format!("A title\n{}", json.replace('\n', "")),
        csv.replace('\n', "\r\n"),
        csv.replace('\n', ";"),
        wrapped.concat(),
        wrapped.join("\n"),
        json,
    ] {
        assert!(text.len() > 2 << 20);
        assert!(parse::<Code>("{}", text).unwrap().checks().eq(code.checks()));
    }
}

#[test]
fn saved_counts_do_not_outlive_a_change_of_their_file() {
    let shell = Shell::new();
    let matrix = "ccsds-tc:n=128".parse::<Code>().unwrap().to_qc().unwrap();
    let field = |poly: u8| {
        let spec = format!("regular:n=24,dv=2,dc=4,q=16,poly={poly}");
        spec.parse::<Code>().unwrap().to_alist().unwrap()
    };
    let files = [
        format!("{matrix}1 1 1 1 1 1 1 0"),
        format!("{matrix}0 1 1 1 1 1 1 1"),
        matrix,
        field(19),
        field(25),
        "1 1 0 0 0\n0 0 1 1 1".into(),
        "1 1 1 0 0\n0 0 0 1 1".into(),
        "1 1 1 0 0 0\n0 0 0 1 1 0".into(),
        hamming("<0>\n<1>\n<2>", " "),
        hamming("<0> 0\n<1> 0\n<2> 0", " "),
    ];
    for (index, file) in files.iter().chain(&files[..1]).enumerate() {
        shell.write("h", file);
        shell.ok("simulate --code h --ebn0 2 --frames 8 --threads 1 --save r");
        assert_eq!(shell.json("merge r --json").len(), files.len().min(index + 1), "{file}");
    }
}

#[test]
fn a_plain_matrix_file_keeps_the_identity_of_its_saved_counts() {
    let shell = Shell::new();
    for spec in ["gallager:n=100,dv=3,dc=5", "wifi:n=648,rate=1/2"] {
        shell.ok(&format!("code export {spec} -o h.alist"));
        let [built, loaded] = [spec, "h.alist"].map(|code| {
            shell.write("r", "");
            shell.ok(&format!("simulate --code {code} --ebn0 2 --frames 1 --save r"));
            shell.json("merge r --json")[0]["settings"]["matrix"].clone()
        });
        assert_eq!(built, loaded);
    }
}

#[test]
fn no_control_code_of_a_file_reaches_the_terminal() {
    let shell = Shell::new();
    shell.ok("simulate --code ccsds-tc:n=128 --ebn0 2 --frames 1 --save r");
    let line = String::from_utf8(shell.read("r")).unwrap();
    shell.write("r", line.replace("bpsk", r"\u001b[2J\u009b\u007f\r").replace("seed", r"\u0007"));
    let alist = "field-qc:q=8,rows=2".parse::<Code>().unwrap().to_alist().unwrap();
    shell.write("h", format!("# lanefec: \x1b[2J=1\n{alist}"));
    for line in ["merge r", "merge r --json", "merge r -o -", "plot r -o -", "code info h"] {
        let run = shell.run(line);
        let text = String::from_utf8(run.stdout).unwrap() + &run.stderr;
        assert!(text.to_lowercase().contains("[2j"), "{line}: {text}");
        assert!(!text.contains(|c: char| c.is_control() && c != '\n'), "{line}: {text:?}");
    }
}

#[test]
fn a_convolutional_code_takes_its_stated_length_at_every_rate() {
    let code: Code = "conv:polys=7/5/7/5,k=524288,scrambler=ccsds".parse().unwrap();
    assert_eq!(code.code_bits(), 4 * (524_288 + 2));
    lanefec::Link::new(code).with_pilots("1:19".parse().unwrap()).unwrap();
    assert!(refusal("conv:polys=7/5,k=524289".parse::<Code>()).contains("524288"));
}
