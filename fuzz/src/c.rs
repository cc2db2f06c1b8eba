//! Calls to the C interface in any order, with wrong sizes, null pointers and damaged settings.

use lanefec::internal::damaged;
use lanefec_c::*;
use std::ffi::{CStr, CString};
use std::ptr::{null, null_mut};

const LINKS: [&str; 3] = [
    "code=ccsds-tc:n=128",
    "code=nr:bg=2,z=4|sync=1ACF|pilots=1:9",
    "code=conv:polys=7/5,k=40|sync=1ACFFC1D|crc=crc16|modulation=qpsk",
];
const RECEIVERS: [&str; 3] =
    ["iterations=3", "channel=wiener|iterations=2", "emit=llr|latency=0|iterations=2"];

/// Only the names are damaged: a value could ask for a vast code, or name a file.
fn with_settings<T>(
    text: &str,
    faults: &[u8],
    call: impl FnOnce(*const *const std::ffi::c_char) -> T,
) -> T {
    let text = text.split_once('=').map_or(text.into(), |(name, rest)| {
        format!("{}={rest}", damaged(name, faults).replace('=', ""))
    });
    let strings: Vec<CString> = text.split('|').flat_map(CString::new).collect();
    call(strings.iter().map(|string| string.as_ptr()).chain([null()]).collect::<Vec<_>>().as_ptr())
}

/// No call panics, fails without a message, or touches memory that it was not given.
pub fn c_interface(bytes: &[u8]) {
    let (mut link, mut receiver, mut stream) = (null_mut(), null_mut(), null_mut());
    let floats: Vec<f32> = bytes
        .iter()
        .cycle()
        .take(4096)
        .map(|&byte| f32::from_bits(u32::from(byte) * 0x0101_0101))
        .collect();
    for &[call, choice, slip] in bytes.as_chunks().0.iter().take(40) {
        let (mut sizes, faults) = (LanefecSizes::default(), [u8::from(slip > 200), slip, choice]);
        let (pick, frames, slip) =
            (usize::from(choice % 3), usize::from(choice / 64), usize::from(slip < 32));
        // SAFETY: every object is live or null, and every buffer has the length that is given for it.
        let status = unsafe {
            lanefec_link_sizes(link, &mut sizes);
            let mut info = vec![choice & 1; frames * sizes.info_bits + slip];
            let mut symbols = vec![0f32; 2 * frames * sizes.symbols];
            let (mut words, mut reports) =
                (vec![0f32; frames * sizes.code_bits], vec![LanefecReport::default(); frames]);
            match call % 10 {
                0 => {
                    lanefec_link_free(link);
                    with_settings(LINKS[pick], &faults, |settings| {
                        lanefec_link_new(settings, &mut link)
                    })
                }
                1 => {
                    lanefec_receiver_free(std::mem::take(&mut receiver));
                    with_settings(RECEIVERS[pick], &faults, |settings| {
                        lanefec_receiver_new(link, settings, &mut receiver)
                    })
                }
                2 => {
                    lanefec_stream_free(std::mem::take(&mut stream));
                    with_settings(RECEIVERS[pick], &faults, |settings| {
                        lanefec_stream_new(link, settings, &mut stream)
                    })
                }
                3 => lanefec_receiver_set_link(receiver, link),
                4 => lanefec_encode(
                    link,
                    info.as_ptr(),
                    info.len(),
                    words.as_mut_ptr().cast(),
                    words.len(),
                ),
                5 => {
                    let count = (frames * [sizes.symbols, sizes.code_bits][pick.min(1)])
                        .min(floats.len() / 2);
                    let (kind, output, len) = if call < 128 {
                        (0, info.as_mut_ptr().cast(), info.len())
                    } else {
                        (i32::from(call % 4).max(1), words.as_mut_ptr().cast(), words.len())
                    };
                    lanefec_decode(
                        receiver,
                        pick as i32,
                        floats.as_ptr().cast(),
                        count,
                        kind,
                        output,
                        len,
                        reports.as_mut_ptr(),
                        frames,
                    )
                }
                6 => {
                    lanefec_transmit(
                        link,
                        info.as_ptr(),
                        info.len(),
                        symbols.as_mut_ptr(),
                        symbols.len() / 2,
                    );
                    lanefec_stream_push(stream, symbols.as_ptr(), symbols.len() / 2, &mut 0)
                }
                7 => lanefec_stream_push(
                    stream,
                    if slip == 1 { null() } else { floats.as_ptr() },
                    floats.len() / 2,
                    &mut 0,
                ),
                8 => lanefec_stream_finish(stream, &mut false),
                _ => pull(stream),
            }
        };
        // SAFETY: the message is a C string.
        let message = unsafe { CStr::from_ptr(lanefec_last_error()) };
        assert!(
            status == LanefecStatus::Ok || status != LanefecStatus::Internal && !message.is_empty()
        );
    }
    // SAFETY: each is live or null, and is not used again.
    unsafe {
        lanefec_link_free(link);
        lanefec_receiver_free(receiver);
        lanefec_stream_free(stream);
    }
}

/// `stream` must be live or null.
unsafe fn pull(stream: *mut LanefecStream) -> LanefecStatus {
    let mut frame = LanefecFrame {
        offset: 0,
        report: LanefecReport::default(),
        bits: null(),
        llrs: null(),
        count: 0,
    };
    // SAFETY: the frame's pointers are read before the next call.
    unsafe {
        lanefec_stream_flush(stream);
        let status = lanefec_stream_pull(stream, &mut frame);
        assert!(
            frame.bits.is_null()
                || std::slice::from_raw_parts(frame.bits, frame.count).iter().all(|&bit| bit < 2)
        );
        assert!(
            frame.llrs.is_null()
                || std::slice::from_raw_parts(frame.llrs, frame.count)
                    .iter()
                    .all(|llr| llr.is_finite())
        );
        status
    }
}
