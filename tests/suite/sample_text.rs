//! Samples and soft bits as decimal text and CSV.

use crate::containers::{FRAMES, N, Signal, hard_bits, table};

#[test]
fn values_are_read_however_they_are_laid_out() {
    let signal = Signal::bpsk();
    let real = signal.real();
    let names = |name: fn(usize) -> String| (0..N).map(name).collect::<Vec<_>>().join(",");
    for text in [
        table(&real, 1, ""),
        table(&real, 10, "  "),
        table(&real, N, ","),
        table(&real, N, ";").replace('\n', ";\n"),
        table(&real, FRAMES * N, "\t"),
        format!("{real:?}"),
        real.iter().map(|value| format!("\"{value:E}\"\n").replace('-', "\u{2212}")).collect(),
        format!("{}\n{}", names(|bit| format!("bit {bit}")), table(&real, N, ",")),
        format!("{}\n{}", names(|bit| bit.to_string()), table(&real, N, ",")),
        table(&real, N, "\n")
            .lines()
            .zip(1..)
            .map(|(l, i)| format!("{l}\n{}", &"\n"[..usize::from(i % N == 0)]))
            .collect(),
    ] {
        signal.assert_decodes_quietly(text, "");
    }
}

#[test]
fn values_are_read_however_they_were_saved() {
    let signal = Signal::qpsk();
    let text = table(&signal.parts, 2, ",");
    let utf16 = |text: &str, unit: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(unit).collect();
    let swapped: Vec<f32> = signal.parts.chunks(2).flat_map(|parts| [parts[1], parts[0]]).collect();
    let forms: [Vec<u8>; _] = [
        format!("\u{feff}I,Q\r\n{}", text.replace('\n', "\r\n")).into(),
        text.replace('\n', "\r").into(),
        text.replace('\n', "\n\n").into(),
        text.trim_end().into(),
        format!("Messung 3, März\n\n\"re\",\"im\"\n{text},\n,\n").into(),
        [b"M\xe4rz\n", text.as_bytes()].concat(),
        format!("{}{text}% the end\n", "# a long note\n".repeat(700)).into(),
        format!("Q,I\n{}", table(&swapped, 2, ",")).into(),
        utf16(&format!("\u{feff}{text}"), u16::to_le_bytes),
        utf16(&format!("\u{feff}{text}"), u16::to_be_bytes),
        utf16(&text, u16::to_le_bytes),
    ];
    forms.iter().for_each(|bytes| signal.assert_decodes_quietly(bytes, ""));
}

#[test]
fn complex_numbers_are_read_exactly_in_every_notation() {
    let signal = Signal::qpsk();
    let expected = signal.shell.ok("channel --esn0 20 rx.cf32 -o -").stdout;
    let notations: [fn(f32, f32) -> String; _] = [
        |re, im| format!(" ({re:e}{im:+e}j)\n"),
        |re, im| format!("({re:e}+{im:e}j)\n"),
        |re, im| format!("{re}{im:+}i,"),
        |re, im| format!("  {re} {} {}i\n", if im < 0. { '-' } else { '+' }, im.abs()),
        |re, im| format!("({re},{im}) "),
        |re, im| format!("{re}  {im:+}j "),
    ];
    for notation in notations {
        let text: String =
            signal.parts.chunks(2).map(|parts| notation(parts[0], parts[1])).collect();
        signal.assert_decodes_quietly(&text, "");
        assert!(signal.shell.ok("channel --esn0 20 in -o -").stdout == expected, "{text:.60}");
    }
}

#[test]
fn zeros_and_ones_are_hard_bits() {
    let signal = Signal::bpsk();
    let bits = hard_bits(&signal.real());
    let lines = |width: usize, between: &str| -> String {
        let line = |row: &[u8]| row.iter().map(u8::to_string).collect::<Vec<_>>().join(between);
        bits.chunks(width).map(|row| line(row) + "\n").collect()
    };
    for text in [lines(1, ""), lines(2, ","), lines(N, " "), lines(N, ""), lines(80, "")] {
        signal.assert_decodes_quietly(text, "");
    }
    signal.assert_refused(lines(1, "") + "0.5\n", "hard bits are 0 or 1, but it holds 0.5");
}

#[test]
fn what_would_lose_or_shift_a_value_is_refused_with_its_line() {
    let signal = Signal::bpsk();
    let (real, pairs) = (signal.real(), table(&signal.parts, 2, ","));
    let column = table(&real, 1, "");
    let with = |text: &str, number: usize, new: &str| -> String {
        let lines = text.lines().zip(1..).map(|(line, at)| if at == number { new } else { line });
        lines.map(|line| format!("{line}\n")).collect()
    };
    let timed = real.iter().zip(0..).map(|(value, time)| format!("1700000000.{time:04} {value}\n"));
    let indexed = real.iter().enumerate().map(|(index, value)| format!("{index},{value}\n"));
    for (text, cause) in [
        (with(&pairs, 900, "0.5"), "line 900: this row has 1 values, and the first has 2"),
        (with(&pairs, 900, "1,2,3"), "line 900: this row has 3"),
        (with(&pairs, FRAMES * N, "0.5,"), "line 2592: this row has 1"),
        (with(&table(&real, 8, " "), 7, "1 2 3"), "line 7: this row has 3"),
        (with(&table(&real, N, " "), FRAMES, "1 2 3"), "line 4: this row has 3"),
        (with(&pairs, 5, ",0.5"), "line 5: a cell is empty"),
        (with(&pairs, 5, ","), "line 5: the row's cells are empty"),
        (with(&column, 70, ""), "line 70: the line is blank"),
        (with(&column, 70, "\"\""), "line 70: the row's cells are empty"),
        (with(&format!("llr\n{column}"), 2, ""), "line 2: the line is blank"),
        (format!("I,Q\n{}", column.replace('\n', ",\n")), "line 2: a cell is empty"),
        (timed.collect(), "the first column is an index or a time"),
        (with(&column, 70, "#N/A"), "line 70: expected a number, found '#N/A'"),
        (with(&column, 9, "\u{1b}[2J"), "line 9: expected a number, found '\\u{1b}'"),
        (with(&column, 1, "N/A"), "line 1: expected a number"),
        (with(&pairs, 1, "x,0.5"), "line 1: expected a number, found 'x'"),
        (with(&column, 2000, "1+2j"), "line 2000: a complex number"),
        (column.replace('.', ","), "decimal marks"),
        (table(&real, N, ";").replace('.', ","), "line 1: a comma here may be a decimal mark"),
        (indexed.collect(), "the first column is an index"),
        (table(&real[..4 * 640], 640, ","), "a row has 640 LLRs, but a frame has 648"),
    ] {
        signal.assert_refused(text, cause);
    }
}
