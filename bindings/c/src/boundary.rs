//! What every call shares: errors, panics, and the checks on pointers.

use lanefec::ErrorKind;
use lanefec::internal::Settings;
use std::cell::RefCell;
use std::ffi::{CStr, CString, c_char};
use std::panic::{AssertUnwindSafe, catch_unwind};

/// How a call went. After a failure, lanefec_last_error() tells more.
#[repr(C)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LanefecStatus {
    /// It did its work. Frames may still have failed: see their reports.
    Ok = 0,
    /// A setting is malformed, out of range, or does not go with the others.
    BadSetting = 1,
    /// A file's content, or a buffer's size or content, is not what it should be.
    BadData = 2,
    /// The operating system refused something.
    Io = 3,
    /// A pointer is NULL or misaligned.
    BadPointer = 4,
    /// A fault in lanefec. The object must only be freed.
    Internal = 5,
}

pub(crate) struct Failure(LanefecStatus, String);

pub(crate) type Outcome<T = ()> = Result<T, Failure>;

impl From<lanefec::Error> for Failure {
    fn from(error: lanefec::Error) -> Self {
        let status = match error.kind() {
            ErrorKind::Setting => LanefecStatus::BadSetting,
            ErrorKind::Io => LanefecStatus::Io,
            _ => LanefecStatus::BadData,
        };
        Self(status, error.to_string())
    }
}

impl Failure {
    pub fn data(message: String) -> Self {
        Self(LanefecStatus::BadData, message)
    }

    fn pointer(name: &str) -> Self {
        Self(LanefecStatus::BadPointer, format!("{name} is NULL or misaligned"))
    }
}

thread_local! {
    static LAST_ERROR: RefCell<CString> = RefCell::default();
}

/// The message of this thread's last failure. It lasts until the thread's next one.
#[unsafe(no_mangle)]
pub extern "C" fn lanefec_last_error() -> *const c_char {
    LAST_ERROR.try_with(|message| message.borrow().as_ptr()).unwrap_or(c"".as_ptr())
}

/// The library's version, such as "0.1.0".
#[unsafe(no_mangle)]
pub extern "C" fn lanefec_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}

/// Runs a call's work, and lets no error and no panic past.
pub(crate) fn guard(work: impl FnOnce() -> Outcome) -> LanefecStatus {
    let panicked =
        |_| Err(Failure(LanefecStatus::Internal, "a fault in lanefec; please report it".into()));
    let Err(Failure(status, message)) =
        catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(panicked)
    else {
        return LanefecStatus::Ok;
    };
    let _ = LAST_ERROR.try_with(|last| {
        last.replace(CString::new(message.replace('\0', " ")).unwrap_or_default())
    });
    status
}

fn check<T>(pointer: *const T, count: usize, name: &str) -> Outcome {
    if pointer.is_null() || !pointer.is_aligned() {
        return Err(Failure::pointer(name));
    }
    match count.checked_mul(size_of::<T>()).filter(|&bytes| bytes <= isize::MAX as usize) {
        Some(_) => Ok(()),
        None => Err(Failure::data(format!("{name} cannot have {count} elements"))),
    }
}

/// `pointer` must be valid for `count` values while the slice lasts.
pub(crate) unsafe fn slice<'a, T>(pointer: *const T, count: usize, name: &str) -> Outcome<&'a [T]> {
    if count == 0 {
        return Ok(&[]);
    }
    // SAFETY: the pointer is checked, and the caller vouches for the memory.
    check(pointer, count, name).map(|()| unsafe { std::slice::from_raw_parts(pointer, count) })
}

/// `pointer` must be valid for `count` values, and nothing else may use them, while the slice lasts.
pub(crate) unsafe fn slice_mut<'a, T>(
    pointer: *mut T,
    count: usize,
    name: &str,
) -> Outcome<&'a mut [T]> {
    if count == 0 {
        return Ok(&mut []);
    }
    // SAFETY: as for `slice`.
    check(pointer, count, name).map(|()| unsafe { std::slice::from_raw_parts_mut(pointer, count) })
}

/// As [`slice`], for one value.
pub(crate) unsafe fn one<'a, T>(pointer: *const T, name: &str) -> Outcome<&'a T> {
    // SAFETY: the caller's promise is passed on.
    Ok(&unsafe { slice(pointer, 1, name) }?[0])
}

/// As [`slice_mut`], for one value.
pub(crate) unsafe fn one_mut<'a, T>(pointer: *mut T, name: &str) -> Outcome<&'a mut T> {
    // SAFETY: the caller's promise is passed on.
    Ok(&mut unsafe { slice_mut(pointer, 1, name) }?[0])
}

/// Stores a new object, or NULL if it cannot be built. `list` is as the header says of settings.
pub(crate) unsafe fn create<T>(
    list: *const *const c_char,
    out: *mut *mut T,
    build: impl FnOnce(&mut Settings) -> lanefec::Result<T>,
) -> Outcome {
    // SAFETY: the caller vouches for `out`.
    let out = unsafe { one_mut(out, "the place for the result") }?;
    *out = std::ptr::null_mut();
    let mut pairs = Vec::new();
    // SAFETY: the list is valid up to the NULL that ends it, and so is each string.
    while let Some(text) = unsafe {
        list.wrapping_add(pairs.len())
            .as_ref()
            .filter(|text| !text.is_null())
            .map(|&text| CStr::from_ptr(text))
    } {
        let malformed = || {
            Failure(
                LanefecStatus::BadSetting,
                format!("a setting is name=value in UTF-8, not {text:?}"),
            )
        };
        let (name, value) =
            text.to_str().ok().and_then(|text| text.split_once('=')).ok_or_else(malformed)?;
        pairs.push((name.trim().into(), value.into()));
    }
    *out = Box::into_raw(Box::new(Settings::new(pairs).build(build)?));
    Ok(())
}

/// `object` must be NULL, or come from [`create`] and not be used again.
pub(crate) unsafe fn destroy<T>(object: *mut T) {
    guard(|| {
        if !object.is_null() {
            // SAFETY: it came from `Box::into_raw`.
            drop(unsafe { Box::from_raw(object) });
        }
        Ok(())
    });
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_panic_stays_inside() {
        assert_eq!(guard(|| panic!("planted")), LanefecStatus::Internal);
    }
}
