use crate::arguments::{
    SampleType, check_length, create, fill, given, input, options_or, output, put, with_sample_type,
};
use crate::codebook::Codebook;
use crate::status::{Status, call};
use alloc::boxed::Box;
use core::ffi::c_void;
use core::mem::MaybeUninit;
use pearson_codes as pc;
use pearson_codes::bitvec::prelude::*;

/// Turns bits into cells, without error correction. A byte's most significant bit comes first.
pub struct Encoder(pc::Encoder);
/// Turns samples back into bits.
pub struct Decoder(pc::Decoder);

/// Encoder and decoder must agree on these.
#[repr(C)]
pub struct CoderOptions {
    pub size: usize,
    /// So many words carry one number. The default is 1.
    pub group: u32,
    /// 0 or, by default, 1.
    pub scrambling: u32,
}

const DEFAULTS: CoderOptions = CoderOptions { size: 0, group: 1, scrambling: 1 };

#[unsafe(no_mangle)]
pub unsafe extern "C" fn pearson_coder_options_default(options: *mut CoderOptions) -> Status {
    // SAFETY: the struct is as long as it says.
    unsafe { fill("options", options, || Ok(DEFAULTS)) }
}

/// `options` may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pearson_encoder_new(
    book: Option<&Codebook>,
    options: *const CoderOptions,
    out: Option<&mut MaybeUninit<*mut Encoder>>,
) -> Status {
    create(out, || {
        // SAFETY: the struct is as long as it says.
        let CoderOptions { group, scrambling, .. } = unsafe { options_or(options, DEFAULTS) }?;
        let encoder = pc::Encoder::from_codebook(&given("book", book)?.0)?;
        Ok(Encoder(encoder.with_scrambling(scrambling != 0).with_group(group as usize)?))
    })
}

#[unsafe(no_mangle)]
pub extern "C" fn pearson_encoder_free(encoder: Option<Box<Encoder>>) {
    drop(encoder);
}

/// The cells for so many bits.
#[unsafe(no_mangle)]
pub extern "C" fn pearson_encoder_encoded_len(
    encoder: Option<&Encoder>,
    bits: usize,
    cells_len: Option<&mut MaybeUninit<usize>>,
) -> Status {
    call(|| put("cells_len", cells_len, given("encoder", encoder)?.0.encoded_len(bits)?))
}

/// Encodes so many bits, which must end within the last byte of `data`: 8 * `data_len` for all.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pearson_encoder_encode(
    encoder: Option<&mut Encoder>,
    data: *const u8,
    data_len: usize,
    bits: usize,
    cells: *mut u8,
    cells_len: usize,
) -> Status {
    call(|| {
        // SAFETY: the buffers are as long as the caller says, and apart.
        let (Encoder(encoder), data, cells) = unsafe {
            (
                given("encoder", encoder)?,
                input("data", data, data_len)?,
                output("cells", cells, cells_len)?,
            )
        };
        check_length("data", data_len, bits.div_ceil(8))?;
        Ok(match bits % 8 {
            0 => encoder.encode_bytes_into(data, cells),
            _ => encoder.encode_into(
                &BitSlice::<_, Msb0>::try_from_slice(data).or(Err(pc::Error::TooLong))?[..bits],
                cells,
            ),
        }?)
    })
}

/// `options` may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pearson_decoder_new(
    book: Option<&Codebook>,
    options: *const CoderOptions,
    out: Option<&mut MaybeUninit<*mut Decoder>>,
) -> Status {
    create(out, || {
        // SAFETY: the struct is as long as it says.
        let CoderOptions { group, scrambling, .. } = unsafe { options_or(options, DEFAULTS) }?;
        let decoder = pc::Decoder::from_codebook(&given("book", book)?.0)?;
        Ok(Decoder(decoder.with_scrambling(scrambling != 0).with_group(group as usize)?))
    })
}

#[unsafe(no_mangle)]
pub extern "C" fn pearson_decoder_free(decoder: Option<Box<Decoder>>) {
    drop(decoder);
}

/// The most bytes that so many samples can hold.
#[unsafe(no_mangle)]
pub extern "C" fn pearson_decoder_max_decoded_len(
    decoder: Option<&Decoder>,
    samples_len: usize,
    data_len: Option<&mut MaybeUninit<usize>>,
) -> Status {
    call(|| {
        put(
            "data_len",
            data_len,
            given("decoder", decoder)?.0.max_decoded_len(samples_len)?.div_ceil(8),
        )
    })
}

/// Decodes into the start of `data`, and gives the number of bits. The rest of `data` becomes 0.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pearson_decoder_decode(
    decoder: Option<&mut Decoder>,
    samples: *const c_void,
    sample_type: SampleType,
    samples_len: usize,
    data: *mut u8,
    data_len: usize,
    bits: Option<&mut MaybeUninit<usize>>,
) -> Status {
    call(|| {
        let (Decoder(decoder), bits) = (given("decoder", decoder)?, given("bits", bits)?);
        with_sample_type!(sample_type, S => {
            // SAFETY: the buffers are as long as the caller says, and apart.
            let (samples, data) = unsafe { (input("samples", samples.cast::<S>(), samples_len)?, output("data", data, data_len)?) };
            data.fill(0);
            bits.write(decoder.decode_into(samples, BitSlice::<_, Msb0>::try_from_slice_mut(data).or(Err(pc::Error::TooLong))?)?);
        });
        Ok(())
    })
}
