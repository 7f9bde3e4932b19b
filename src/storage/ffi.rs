//! The few HDF5 calls that the `hdf5` crate does not wrap. This is all of the crate's `unsafe`.
#![allow(unsafe_code)]

use hdf5::plist::{FileAccess, FileCreate};
use hdf5::sync::sync;
use hdf5::{Dataset, Error, File, Result};
use hdf5_sys::h5::herr_t;
use hdf5_sys::h5d::{H5Dread_chunk, H5Dwrite_chunk};
use hdf5_sys::h5f::{H5F_ACC_RDONLY, H5F_ACC_RDWR, H5F_ACC_TRUNC, H5Fcreate, H5Fopen};
use hdf5_sys::h5i::hid_t;
use hdf5_sys::h5p::{H5P_DEFAULT, H5Pset_file_locking};
use std::ffi::{CString, c_char, c_uint};
use std::path::Path;

/// The size of the chunk cache's hash table, which is HDF5's default.
const CACHE_SLOTS: usize = 521;
const READING_CACHE_BYTES: usize = 4 << 20;
/// The first chunks to leave the cache are those that have been read whole.
const CACHE_PREEMPTION: f64 = 1.0;
/// The filter mask of a chunk that has been through all of its array's filters.
const NO_FILTER_SKIPPED: u32 = 0;

unsafe extern "C" {
    fn H5Dget_chunk_storage_size(dataset: hid_t, corner: *const u64, bytes: *mut u64) -> herr_t;
    fn H5DSset_scale(scale: hid_t, name: *const c_char) -> herr_t;
    fn H5DSattach_scale(dataset: hid_t, scale: hid_t, axis: c_uint) -> herr_t;
}

fn last_error() -> Error {
    Error::query().unwrap_or_else(|error| error)
}

/// Runs a call under the crate's lock, since the library is not thread-safe.
fn checked(call: impl FnOnce() -> herr_t) -> Result<()> {
    sync(|| {
        if call() < 0 {
            Err(last_error())
        } else {
            Ok(())
        }
    })
}

/// Marks an array as a dimension scale.
pub fn make_scale(scale: &Dataset, name: &str) -> Result<()> {
    let name = CString::new(name).map_err(|cause| cause.to_string())?;
    // SAFETY: the handle is open for as long as it is borrowed, and the name ends in NUL.
    checked(|| unsafe { H5DSset_scale(scale.id(), name.as_ptr()) })
}

pub fn attach_scale(dataset: &Dataset, scale: &Dataset, axis: usize) -> Result<()> {
    // SAFETY: both handles are open, and the library checks the axis.
    checked(|| unsafe { H5DSattach_scale(dataset.id(), scale.id(), axis as c_uint) })
}

/// Stores one chunk as it is, in place of the library's own copying and filtering.
pub fn write_chunk(dataset: &Dataset, corner: [usize; 2], filtered: &[u8]) -> Result<()> {
    if dataset.ndim() != corner.len() {
        return Err("a chunk's corner does not fit its array".into());
    }
    let corner = corner.map(|index| index as u64);
    // SAFETY: the corner has one entry for each axis, and the pointer and length are one slice's.
    checked(|| unsafe {
        H5Dwrite_chunk(
            dataset.id(),
            H5P_DEFAULT,
            NO_FILTER_SKIPPED,
            corner.as_ptr(),
            filtered.len(),
            filtered.as_ptr().cast(),
        )
    })
}

/// Fetches one chunk as it is stored. It fails unless that fills `filtered`, and has been through all
/// of its array's filters.
pub fn read_chunk(dataset: &Dataset, corner: [usize; 2], filtered: &mut [u8]) -> Result<()> {
    if dataset.ndim() != corner.len() {
        return Err("a chunk's corner does not fit its array".into());
    }
    let corner = corner.map(|index| index as u64);
    let mut stored_bytes = 0;
    let mut skipped_filters = NO_FILTER_SKIPPED;
    // The lock is held throughout, so the chunk keeps its size.
    sync(|| {
        // SAFETY: the corner has one entry for each axis.
        checked(|| unsafe {
            H5Dget_chunk_storage_size(dataset.id(), corner.as_ptr(), &mut stored_bytes)
        })?;
        if stored_bytes != filtered.len() as u64 {
            return Err("a chunk has another size than its array gives".into());
        }
        let target = filtered.as_mut_ptr().cast();
        // SAFETY: the corner is as before, and the slice is as long as the chunk.
        checked(|| unsafe {
            H5Dread_chunk(
                dataset.id(),
                H5P_DEFAULT,
                corner.as_ptr(),
                &mut skipped_filters,
                target,
            )
        })
    })?;
    if skipped_filters != NO_FILTER_SKIPPED {
        return Err("a chunk has not been through its array's filters".into());
    }
    Ok(())
}

#[derive(Clone, Copy, PartialEq)]
pub enum Mode {
    Read,
    Update,
    Create,
}

/// Opens a file without HDF5's own lock, which passes to child processes and fails on many cluster
/// file systems. Finished files are never changed, and unfinished ones have a lock of their own.
pub fn open(path: &Path, mode: Mode) -> Result<File> {
    let name =
        CString::new(path.as_os_str().as_encoded_bytes()).map_err(|cause| cause.to_string())?;
    // Without a chunk cache, a failed write is reported by the call that made it.
    let cache_bytes = match mode {
        Mode::Read => READING_CACHE_BYTES,
        Mode::Update | Mode::Create => 0,
    };
    let access = FileAccess::build()
        .chunk_cache(CACHE_SLOTS, cache_bytes, CACHE_PREEMPTION)
        .finish()?;
    let creation = FileCreate::build().obj_track_times(false).finish()?;
    let use_locks = false.into();
    let ignore_disabled_locks = true.into();
    // SAFETY: the property list is open, and the other arguments are plain flags.
    checked(|| unsafe { H5Pset_file_locking(access.id(), use_locks, ignore_disabled_locks) })?;
    // SAFETY: the name ends in NUL, both lists are open, and the new handle gets exactly one owner.
    sync(|| unsafe {
        let handle = match mode {
            Mode::Read => H5Fopen(name.as_ptr(), H5F_ACC_RDONLY, access.id()),
            Mode::Update => H5Fopen(name.as_ptr(), H5F_ACC_RDWR, access.id()),
            Mode::Create => H5Fcreate(name.as_ptr(), H5F_ACC_TRUNC, creation.id(), access.id()),
        };
        if handle < 0 {
            Err(last_error())
        } else {
            hdf5::from_id(handle)
        }
    })
}
