//! The header is what cbindgen makes of the source. `LANEFEC_WRITE_HEADER=1` writes it anew.

#[test]
fn the_header_is_current() {
    let config = cbindgen::Config::from_file("cbindgen.toml").unwrap();
    let mut text = Vec::new();
    cbindgen::Builder::new()
        .with_config(config)
        .with_src("src/lib.rs")
        .generate()
        .unwrap()
        .write(&mut text);
    if std::env::var_os("LANEFEC_WRITE_HEADER").is_some() {
        std::fs::write("include/lanefec.h", &text).unwrap();
    }
    assert!(std::fs::read("include/lanefec.h").unwrap() == text, "run `make header` in bindings/c");
}
