//! The header is what cbindgen makes of the source, with the settings from the library's table of
//! options. `LANEFEC_WRITE_HEADER=1` writes it anew.

use lanefec::internal::settings::{Group, Row, Syntax};

fn forms(row: &Row) -> impl Iterator<Item = String> {
    let value = match row.syntax {
        Syntax::Spec(value) | Syntax::OneOf(value, _) | Syntax::Number(value) => value,
        Syntax::Flag | Syntax::FlagWithOpposite(_) => "true|false",
    };
    row.names().map(move |name| format!("{name}={value}"))
}

fn settings_comment() -> String {
    let mut comment = String::from("/* The settings. `lanefec decode --help` explains each one.\n");
    for (group, heading) in [
        (Group::Link, "Of a link, which needs a code:"),
        (Group::Receiver, "Of a receiver or a stream:"),
        (Group::Stream, "Of a stream only:"),
    ] {
        comment += &format!(" *\n * {heading}\n");
        for form in group.rows().flat_map(forms) {
            comment += &format!(" *   {form}\n");
        }
    }
    comment + " */"
}

#[test]
fn the_header_is_current() {
    let mut config = cbindgen::Config::from_file("cbindgen.toml").unwrap();
    config.header = Some(format!("{}\n\n{}", config.header.unwrap(), settings_comment()));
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
