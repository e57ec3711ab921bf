use crate::any_store::AnyStore;
use crate::arguments::{
    Growable, boxed, create, fill, fill_grown, given, input, options_or, output, put,
    with_sample_type,
};
use crate::medium::{Callbacks, Medium};
use crate::page::{Diagnosis, PageReport};
use crate::page_options::PageCodec;
use crate::status::{Failure, PEARSON_ERROR_BLANK, Status, call};
use alloc::boxed::Box;
use core::marker::PhantomData;
use core::mem::{MaybeUninit, offset_of};
use pearson_codes::storage::BlockStore;

/// Bytes on a medium. With a journal, a power cut leaves every page old or new, and every write that
/// had returned is there. On flash, that is every write before the last `pearson_store_sync`. Bytes that were
/// never written read as 0.
pub struct Store(pub(crate) Box<dyn AnyStore>);

#[repr(C)]
pub struct StoreOptions {
    pub size: usize,
    /// So many of the medium's last pages are the journal: 2 to 256, or 0 for none. The default is 4.
    /// A flash store ignores it.
    pub journal_pages: u32,
    /// If 1, writes to one page are gathered until another is written, or until `pearson_store_sync`.
    /// Freeing the store loses them. The default is 0.
    pub coalescing: u32,
}

pub(crate) const DEFAULTS: StoreOptions = StoreOptions { size: 0, journal_pages: 4, coalescing: 0 };

/// Counts of pages.
#[repr(C)]
pub struct ScrubReport {
    pub size: usize,
    /// Those that the medium read, and that were not blank.
    pub checked: u64,
    pub rewritten: u64,
    /// Those that could not be decoded, and those at which the medium failed.
    pub damaged: u64,
    pub failed: u64,
    /// The first of each, or UINT64_MAX.
    pub first_damaged: u64,
    pub first_failed: u64,
    /// Those whose margin is too low even when just rewritten; and the first of them.
    pub worn: u64,
    pub first_worn: u64,
    /// Those that a later release wrote; and the first of them.
    pub newer: u64,
    pub first_newer: u64,
    /// Those that are missing from the counts above, because malloc failed.
    pub unlisted: u64,
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn pearson_store_options_default(options: *mut StoreOptions) -> Status {
    // SAFETY: the struct is as long as it says.
    unsafe { fill("options", options, || Ok(DEFAULTS)) }
}

/// Opens a store, and mends what a power cut has left. `options` may be NULL. The store has a codec of its
/// own, so the one given may be freed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pearson_store_open(
    medium: *const Medium,
    codec: Option<&PageCodec>,
    options: *const StoreOptions,
    out: Option<&mut MaybeUninit<*mut Store>>,
) -> Status {
    create(out, || {
        // SAFETY: the structs are as long as they say.
        let (medium, options) =
            unsafe { (Growable::new("medium", medium)?.read()?, options_or(options, DEFAULTS)?) };
        let codec = given("codec", codec)?.1.clone().build()?;
        given("program", medium.program)?;
        given("read", medium.read)?;
        with_sample_type!(medium.sample_type, S => {
            let medium = Callbacks::<S>(medium, PhantomData);
            let store = match options.journal_pages {
                0 => BlockStore::new(medium, codec)?,
                pages => BlockStore::journaled(medium, codec, pages as usize)?,
            };
            Ok(Store(boxed(if options.coalescing == 0 { store } else { store.with_coalescing() })?))
        })
    })
}

#[unsafe(no_mangle)]
pub extern "C" fn pearson_store_free(store: Option<Box<Store>>) {
    drop(store);
}

/// Takes all the memory that the store can ever need. Afterwards no write or read calls malloc.
#[unsafe(no_mangle)]
pub extern "C" fn pearson_store_reserve(store: Option<&mut Store>) -> Status {
    call(|| given("store", store)?.0.reserve())
}

/// The bytes that reserving asks for, at most.
#[unsafe(no_mangle)]
pub extern "C" fn pearson_store_reserve_bytes(
    store: Option<&mut Store>,
    bytes: Option<&mut MaybeUninit<usize>>,
) -> Status {
    call(|| put("bytes", bytes, given("store", store)?.0.reserve_bytes()))
}

/// The bytes in the store.
#[unsafe(no_mangle)]
pub extern "C" fn pearson_store_capacity_bytes(
    store: Option<&Store>,
    bytes: Option<&mut MaybeUninit<u64>>,
) -> Status {
    call(|| put("bytes", bytes, given("store", store)?.0.capacity()))
}

/// If a page fails, the bytes before it have been filled.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pearson_store_read_at(
    store: Option<&mut Store>,
    offset: u64,
    bytes: *mut u8,
    bytes_len: usize,
) -> Status {
    call(|| {
        // SAFETY: the buffer is as long as the caller says.
        let bytes = unsafe { output("bytes", bytes, bytes_len) }?;
        let Store(store) = given("store", store)?;
        store.read(offset, bytes).map_err(|error| error.with(store.diagnosis()))
    })
}

/// Writes page by page, in ascending order. A damaged page can only be written whole.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pearson_store_write_at(
    store: Option<&mut Store>,
    offset: u64,
    bytes: *const u8,
    bytes_len: usize,
) -> Status {
    call(|| {
        // SAFETY: the buffer is as long as the caller says.
        let bytes = unsafe { input("bytes", bytes, bytes_len) }?;
        given("store", store)?.0.write(offset, bytes)
    })
}

/// Writes the page that coalescing has gathered, if there is one. Every write before it then outlasts a cut.
#[unsafe(no_mangle)]
pub extern "C" fn pearson_store_sync(store: Option<&mut Store>) -> Status {
    call(|| given("store", store)?.0.sync())
}

/// Reads one page from the medium, and says how that went. One never written gives PEARSON_ERROR_BLANK.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pearson_store_check_page(
    store: Option<&mut Store>,
    page: u64,
    report: *mut PageReport,
) -> Status {
    let blank = || Failure::new(PEARSON_ERROR_BLANK, format_args!("page {page} is blank"));
    // SAFETY: the struct is as long as it says.
    unsafe {
        fill_grown("report", report, PageReport::FIRST_SIZE, || {
            given("store", store)?.0.check(page)?.map(Into::into).ok_or_else(blank)
        })
    }
}

/// Makes a page zeros if it cannot be decoded, and says whether it did.
#[unsafe(no_mangle)]
pub extern "C" fn pearson_store_discard_damaged_page(
    store: Option<&mut Store>,
    page: u64,
    is_discarded: Option<&mut MaybeUninit<bool>>,
) -> Status {
    call(|| {
        given("is_discarded", is_discarded)?
            .write(given("store", store)?.0.discard(page)?.is_some());
        Ok(())
    })
}

/// Rewrites those of so many pages whose margin is below `min_margin`, such as 0.5, and goes on where
/// one fails. The pages may pass the store's end. If they begin at 0, the store's own records are
/// renewed too.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pearson_store_scrub_pages(
    store: Option<&mut Store>,
    first_page: u64,
    pages: u64,
    min_margin: f64,
    report: *mut ScrubReport,
) -> Status {
    let scrub = || {
        let done = given("store", store)?
            .0
            .scrub(first_page..first_page.saturating_add(pages), min_margin);
        let [
            (damaged, first_damaged),
            (failed, first_failed),
            (worn, first_worn),
            (newer, first_newer),
        ] = [done.damaged, done.failed, done.worn, done.newer]
            .map(|pages| (pages.len() as u64, pages.first().copied().unwrap_or(u64::MAX)));
        Ok(ScrubReport {
            size: 0,
            checked: done.checked,
            rewritten: done.rewritten,
            damaged,
            failed,
            first_damaged,
            first_failed,
            worn,
            first_worn,
            newer,
            first_newer,
            unlisted: done.unlisted,
        })
    };
    // SAFETY: the struct is as long as it says.
    unsafe { fill_grown("report", report, offset_of!(ScrubReport, worn), scrub) }
}

/// What the store saw of the last page that it tried to decode, if that failed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pearson_store_get_diagnosis(
    store: Option<&Store>,
    diagnosis: *mut Diagnosis,
) -> Status {
    // SAFETY: the struct is as long as it says.
    unsafe { fill("diagnosis", diagnosis, || Ok(given("store", store)?.0.diagnosis().into())) }
}
