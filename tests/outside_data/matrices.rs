//! Other people's matrix files.

use crate::common::{edge_checksum, random_bits, received, refusal};
use crate::{data, table};
use lanefec::{Code, Link, Receiver};

#[test]
#[ignore = "needs LANEFEC_TEST_DATA"]
fn binary_alist_files_load_as_indexed() {
    let mut loaded = 0;
    for row in
        table("matrices/INDEX.tsv").iter().filter(|row| row[0].ends_with(".alist") && row[5] == "2")
    {
        let result = Code::load(data(&format!("matrices/{}", row[0])));
        if row[0].contains("truncated") {
            assert!(refusal(result).contains("the last 12 of the 648 column lists are missing"));
            continue;
        }
        let code = result.unwrap();
        let found = [
            code.n(),
            code.m(),
            code.n() - code.k(),
            code.edges(),
            2,
            edge_checksum(&code) as usize,
        ];
        assert_eq!(found.map(|figure| figure.to_string()), row[1..7], "{}", row[0]);
        let (link, info) = (Link::new(code.clone()), random_bits(5 * code.k(), 1));
        assert_eq!(
            Receiver::builder(&link)
                .build()
                .unwrap()
                .decode(&link.transmit(&info).unwrap())
                .unwrap()
                .bits(),
            info
        );
        loaded += 1;
    }
    assert_eq!(loaded, 7);
    assert_eq!(Code::load(data("matrices/ethernet_2048_384.alist")).unwrap().k(), 1723);
}

#[test]
#[ignore = "needs LANEFEC_TEST_DATA"]
fn non_binary_files_load_as_indexed() {
    let load = |name: &str| {
        let path = data(&format!("matrices/{name}")).display().to_string();
        assert!(refusal(path.parse::<Code>()).contains("':coefficients=values'"), "{name}");
        let values = name.contains("beidou") || name.contains("davey");
        format!("{path}:coefficients={}", if values { "values" } else { "exponents" })
            .parse::<Code>()
            .unwrap()
    };
    let index = table("matrices/INDEX.tsv");
    let rows: Vec<_> = index.iter().skip(1).filter(|row| row[5] != "2").collect();
    for row in &rows {
        let code = load(&row[0]);
        let rank = if row[3] == "-" { "-".into() } else { (code.n() - code.k()).to_string() };
        let found = format!(
            "{} {} {rank} {} {} {}",
            code.n(),
            code.m(),
            code.edges(),
            code.q(),
            edge_checksum(&code)
        );
        assert_eq!(found, row[1..7].join(" "));
        let link = Link::new(code);
        let (info, samples) = received(&link, "awgn", 6., 3);
        assert_eq!(
            Receiver::builder(&link).build().unwrap().decode(&samples).unwrap().bits(),
            info
        );
    }
    assert_eq!(rows.len(), 5);
    let beidou: Code = "beidou:msg=bcnav2".parse().unwrap();
    for (one, other) in [
        (load("ubs_kn_beidou_b2a.txt"), beidou),
        (load("kl_gf64_16_8.alist"), load("ubs_kn_gf64_16_8.txt")),
    ] {
        assert!(other.is_codeword(&one.encode(&random_bits(one.info_bits(), 2)).unwrap()));
    }
}

#[test]
#[ignore = "needs LANEFEC_TEST_DATA"]
fn a_quasi_cyclic_file_loads_as_indexed() {
    let code = Code::load(data("matrices/ar4ja_10240_6144.qc")).unwrap();
    let found = [
        code.n(),
        code.m(),
        code.k(),
        code.edges(),
        code.code_bits(),
        edge_checksum(&code) as usize,
    ];
    assert_eq!(found, [10240, 6144, 4096, 30720, 8192, 797679732]);
    let link = Link::new(code);
    let (info, samples) = received(&link, "awgn", 2., 3);
    assert_eq!(Receiver::builder(&link).build().unwrap().decode(&samples).unwrap().bits(), info);
}
