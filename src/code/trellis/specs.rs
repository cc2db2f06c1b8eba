//! The specs `conv`, `pccc` and `sccc`.

use super::{Assembly, Convolutional, Register, Termination, interleaver};
use crate::code::{Code, MAX_NODES};
use crate::error::Result;
use crate::spec::{Octal, Spec};
use std::iter::repeat;

/// The longest period of a puncturing pattern.
const MAX_PERIOD: usize = 32;
/// So that no frame is built that is far too long to send.
const MAX_INFO: usize = MAX_NODES / 2;

/// A convolutional code: terminated if the spec gives `k`, and otherwise endless.
pub(crate) fn conv(mut spec: Spec) -> Result<Code> {
    let (register, keys) = register(&mut spec)?;
    let (pattern, punctured) = pattern(&mut spec, register.outputs.len())?;
    let k = spec.number("k", 1..=MAX_INFO)?;
    let code = Convolutional { register, pattern };
    let name = spec.finish(format!("conv:{keys}{punctured}"))?;
    match k {
        Some(k) => Code::concatenated(
            format!("{name},k={k}"),
            Assembly::convolutional(&code, k, Termination::Tail)?,
        ),
        None => Code::endless(name, code),
    }
}

/// A turbo code. Each step sends its input and the parity of both constituent encoders. The tails
/// follow whole, as in LTE.
pub(crate) fn pccc(mut spec: Spec) -> Result<Code> {
    let k = spec.required("k", 1..=MAX_INFO)?;
    let (register, keys) = register(&mut spec)?;
    if register.systematic() != Some(0) {
        return Err(spec.error("the machines must be systematic: give feedback and forward"));
    }
    let outputs = register.outputs.len();
    let (order, interleaved) = interleaver::parse(&mut spec, k)?;
    let (pattern, punctured) = pattern(&mut spec, 2 * outputs - 1)?;
    let name = spec.finish(format!("pccc:k={k},{keys},{interleaved}{punctured}"))?;
    let mut assembly = Assembly::new(k);
    assembly.add_register(&register, (0..k).collect(), Termination::Tail)?;
    let steps = assembly.add_register(&register, order, Termination::Tail)?;
    for (step, sent) in (0..k).zip(pattern.iter().cycle()) {
        assembly.send(0, step, sent[..outputs].iter().copied());
        assembly.send(1, step, [false].iter().chain(&sent[outputs..]).copied());
    }
    (0..2).for_each(|constituent| {
        (k..steps).for_each(|step| assembly.send(constituent, step, repeat(true)))
    });
    Code::concatenated(name, assembly.finish()?)
}

/// A serially concatenated code. The outer code with its tail is interleaved, and goes through the
/// inner one.
pub(crate) fn sccc(mut spec: Spec) -> Result<Code> {
    let k = spec.required("k", 1..=MAX_INFO / 2)?;
    let polynomials = polynomials(&mut spec, "outer")?;
    let outer =
        checked(&spec, None, &polynomials.iter().map(|&taps| (taps, false)).collect::<Vec<_>>())?;
    let (inner, keys) = register(&mut spec)?;
    let mut assembly = Assembly::new(k);
    assembly.add_register(&outer, (0..k).collect(), Termination::Tail)?;
    let middle = assembly.outputs(0);
    let (order, interleaved) = interleaver::parse(&mut spec, middle.len())?;
    let (pattern, punctured) = pattern(&mut spec, inner.outputs.len())?;
    let name = spec.finish(format!(
        "sccc:k={k},outer={},{keys},{interleaved}{punctured}",
        octal(&polynomials)
    ))?;
    let steps = assembly.add_register(
        &inner,
        order.iter().map(|&position| middle[position]).collect(),
        Termination::Tail,
    )?;
    (0..steps)
        .zip(pattern.iter().cycle())
        .for_each(|(step, sent)| assembly.send(1, step, sent.iter().copied()));
    Code::concatenated(name, assembly.finish()?)
}

/// The two codes of Ferrari, Colavolpe and Raheli, "A Unified Framework for Finite-Memory
/// Detection". The paper gives neither its interleavers nor its tails.
pub(crate) fn ferrari(mut spec: Spec) -> Result<Code> {
    let serial = spec.choice("code", ["pccc", "sccc"])?;
    if spec.finish(serial)? {
        sccc(Spec::parse("sccc:k=510,outer=7/5,feedback=7,forward=5")?)
    } else {
        pccc(Spec::parse("pccc:k=1024,feedback=37,forward=21,puncture=11/10/01")?)
    }
}

fn polynomials(spec: &mut Spec, key: &'static str) -> Result<Vec<u64>> {
    Ok(spec.list(key, Octal(1)..=Octal(0o777))?.iter().map(|polynomial| polynomial.0).collect())
}

fn octal(polynomials: &[u64]) -> String {
    polynomials
        .iter()
        .map(|&polynomial| Octal(polynomial).to_string())
        .collect::<Vec<_>>()
        .join("/")
}

/// The encoder that a spec's keys name, and those keys.
fn register(spec: &mut Spec) -> Result<(Register, String)> {
    let all = polynomials(spec, "polys")?;
    let forward = polynomials(spec, "forward")?;
    let feedback = spec.number("feedback", Octal(1)..=Octal(0o777))?.map(|polynomial| polynomial.0);
    let (mut keys, taps) = match (feedback, &all[..], &forward[..]) {
        (None, [_, ..], []) => (format!("polys={}", octal(&all)), all),
        (Some(taps), [_, ..], []) => {
            (format!("feedback={},polys={}", Octal(taps), octal(&all)), all)
        }
        (Some(taps), [], [_, ..]) => (
            format!("feedback={},forward={}", Octal(taps), octal(&forward)),
            [vec![taps], forward].concat(),
        ),
        _ => return Err(spec.error("give polys, as in polys=171/133, or feedback and forward")),
    };
    let inverted: Vec<u64> = spec.list("invert", 0..=1)?;
    if !inverted.is_empty() && inverted.len() != taps.len() {
        return Err(
            spec.error(format!("invert needs a 0 or 1 for each of the {} outputs", taps.len()))
        );
    }
    if inverted.contains(&1) {
        keys += &format!(",invert={}", octal(&inverted));
    }
    let outputs: Vec<_> = (0..taps.len()).map(|i| (taps[i], inverted.get(i) == Some(&1))).collect();
    Ok((checked(spec, feedback, &outputs)?, keys))
}

fn checked(spec: &Spec, feedback: Option<u64>, outputs: &[(u64, bool)]) -> Result<Register> {
    let register = Register::new(feedback, outputs);
    let fault = match outputs.len() {
        ..2 | 5.. => format!("an encoder has 2 to 4 outputs, not {}", outputs.len()),
        _ if register.memory < 2 => {
            format!("the constraint length is 3 to 9, not {}", register.memory + 1)
        }
        _ if register.feedback & 1 == 0 => {
            "feedback must have as many bits as the longest polynomial".into()
        }
        _ => return Ok(register),
    };
    Err(spec.error(fault))
}

/// For each step of a period, which of `streams` outputs are sent; and the key that says so.
fn pattern(spec: &mut Spec, streams: usize) -> Result<(Vec<Vec<bool>>, String)> {
    let Some(text) = spec.text("puncture") else {
        return Ok((vec![vec![true; streams]], String::new()));
    };
    let rows: Vec<&[u8]> = text.split('/').map(|row| row.trim().as_bytes()).collect();
    let period = rows[0].len();
    let digits = rows.concat();
    let even = rows.len() == streams && rows.iter().all(|row| row.len() == period);
    if !even
        || !(1..=MAX_PERIOD).contains(&period)
        || digits.iter().any(|digit| !b"01".contains(digit))
    {
        return Err(spec.error(format!(
            "puncture needs {streams} rows of the same 1 to {MAX_PERIOD} zeros and ones, one for each output, as in 101/110"
        )));
    }
    if digits.iter().filter(|&&digit| digit == b'1').count() < period {
        return Err(spec.error("puncture leaves fewer code bits than information bits"));
    }
    let pattern =
        (0..period).map(|step| rows.iter().map(|row| row[step] == b'1').collect()).collect();
    Ok((pattern, format!(",puncture={}", text.replace(' ', ""))))
}
