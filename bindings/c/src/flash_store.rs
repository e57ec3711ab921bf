use crate::arguments::{Growable, boxed, create, given, options_or, put, with_sample_type};
use crate::flash::{Flash, FlashCallbacks};
use crate::medium::{Callbacks, Medium};
use crate::page_options::PageCodec;
use crate::status::{Failure, Status, call};
use crate::store::{DEFAULTS, Store, StoreOptions};
use core::marker::PhantomData;
use core::mem::MaybeUninit;
use pearson_codes::storage::{self, ChipMedium, FlashStore};

/// Erases the medium, and makes an empty store on it that levels the wear and retires bad blocks. `spare_percent`,
/// such as 20, of the medium is kept for that. `options` may be NULL. The store has a codec of its own.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pearson_flash_store_format(
    medium: *const Medium,
    flash: *const Flash,
    codec: Option<&PageCodec>,
    spare_percent: u32,
    options: *const StoreOptions,
    out: Option<&mut MaybeUninit<*mut Store>>,
) -> Status {
    // SAFETY: the structs are as long as they say.
    create(out, || unsafe { start(medium, flash, codec, Some(spare_percent), options) })
}

/// Opens a store that has been formatted. If the medium has none, or one for another codec, it is left unchanged.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pearson_flash_store_open(
    medium: *const Medium,
    flash: *const Flash,
    codec: Option<&PageCodec>,
    options: *const StoreOptions,
    out: Option<&mut MaybeUninit<*mut Store>>,
) -> Status {
    // SAFETY: the structs are as long as they say.
    create(out, || unsafe { start(medium, flash, codec, None, options) })
}

/// # Safety
///
/// As for [`Growable::new`].
unsafe fn start(
    medium: *const Medium,
    flash: *const Flash,
    codec: Option<&PageCodec>,
    spare_percent: Option<u32>,
    options: *const StoreOptions,
) -> Result<Store, Failure> {
    // SAFETY: the caller promises it.
    let (medium, flash, options) = unsafe {
        (
            Growable::new("medium", medium)?.read()?,
            Growable::new("flash", flash)?.read()?,
            options_or(options, DEFAULTS)?,
        )
    };
    let codec = given("codec", codec)?.1.clone().build()?;
    given("program", medium.program)?;
    given("erase", flash.erase)?;
    if flash.sense.is_some() {
        let chip = FlashCallbacks::<u8>(Callbacks(medium, PhantomData), flash);
        return start_on(ChipMedium::new(chip, &codec)?, codec, spare_percent, &options);
    }
    given("read", medium.read)?;
    with_sample_type!(medium.sample_type, S => {
        start_on(FlashCallbacks::<S>(Callbacks(medium, PhantomData), flash), codec, spare_percent, &options)
    })
}

fn start_on(
    flash: impl storage::Flash + 'static,
    codec: storage::PageCodec,
    spare_percent: Option<u32>,
    options: &StoreOptions,
) -> Result<Store, Failure> {
    let store = match spare_percent {
        Some(percent) => FlashStore::format(flash, codec, percent as usize)?,
        None => FlashStore::open(flash, codec)?,
    };
    Ok(Store(boxed(if options.coalescing == 0 { store } else { store.with_coalescing() })?))
}

/// Makes bytes read as 0. Pages that lie wholly among them no longer take room.
#[unsafe(no_mangle)]
pub extern "C" fn pearson_flash_store_trim(
    store: Option<&mut Store>,
    offset: u64,
    length: u64,
) -> Status {
    call(|| given("store", store)?.0.trim(offset, length))
}

/// How many more blocks can be retired before writes give PEARSON_ERROR_WORN_OUT, and how many have been.
#[unsafe(no_mangle)]
pub extern "C" fn pearson_flash_store_count_blocks(
    store: Option<&Store>,
    spare: Option<&mut MaybeUninit<u64>>,
    retired: Option<&mut MaybeUninit<u64>>,
) -> Status {
    call(|| {
        let blocks = given("store", store)?.0.blocks()?;
        put("spare", spare, blocks[0]).and_then(|()| put("retired", retired, blocks[1]))
    })
}
