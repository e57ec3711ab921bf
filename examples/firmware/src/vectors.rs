//! Checks the stored-format vectors on this processor, in both directions.
#![no_std]
#![no_main]

extern crate alloc;

use alloc::{vec, vec::Vec};
use cortex_m_semihosting::hprintln;
use pearson_codes::bitvec::prelude::*;
use pearson_codes::storage::{Ecc, PageCodec};
use pearson_codes::{Codebook, Decoder, Encoder, Error};

fn number<T: core::str::FromStr>(text: &str) -> T {
    text.parse().ok().unwrap()
}

fn hexadecimal(text: &str, digits: usize) -> Vec<u8> {
    let starts = (0..text.trim_start_matches('-').len()).step_by(digits);
    starts.map(|start| u8::from_str_radix(&text[start..][..digits], 16).unwrap()).collect()
}

/// Gives `check` each line's codebook, its three options, its data and its cells.
fn for_each(
    name: &str,
    file: &str,
    check: impl Fn(&Codebook, [&str; 3], &[u8], &[u8]) -> Result<bool, Error>,
) {
    let lines = || file.lines().filter(|line| !line.starts_with('#'));
    for (index, line) in lines().enumerate() {
        let [family, q, n, a, b, c, data, cells] =
            Vec::from_iter(line.split(' ')).try_into().unwrap();
        let (q, n) = (number(q), number(n));
        let book = match family {
            "optimal" => Codebook::optimal(q, n),
            "pilots" => Codebook::pilots(q, n),
            "balanced" => Codebook::balanced(q, n),
            list => {
                Codebook::t_constrained(q, n, &Vec::from_iter(list[2..].split(',').map(number)))
            }
        };
        let (data, cells) = (hexadecimal(data, 2), hexadecimal(cells, if q <= 16 { 1 } else { 2 }));
        assert_eq!(
            book.and_then(|book| check(&book, [a, b, c], &data, &cells)),
            Ok(true),
            "{name}, vector {index}"
        );
    }
    hprintln!("{}: all {} vectors hold", name, lines().count());
}

fn stream(
    book: &Codebook,
    [scrambled, group, length]: [&str; 3],
    data: &[u8],
    cells: &[u8],
) -> Result<bool, Error> {
    let (scrambled, bits) = (scrambled == "scrambled", &data.view_bits::<Msb0>()[..number(length)]);
    let encoder =
        Encoder::from_codebook(book)?.with_scrambling(scrambled).with_group(number(group))?;
    let decoder =
        Decoder::from_codebook(book)?.with_scrambling(scrambled).with_group(number(group))?;
    Ok(encoder.encode(bits) == cells && decoder.decode(cells)? == bits)
}

fn page(ecc: Ecc) -> impl Fn(&Codebook, [&str; 3], &[u8], &[u8]) -> Result<bool, Error> {
    move |book, [parity, address, _], payload, cells| {
        let builder = PageCodec::builder().codebook(book).payload_len(payload.len());
        let mut codec = builder.parity_percent(number(parity)).ecc(ecc).build()?;
        let (mut written, mut read) = (vec![0; cells.len()], vec![0; payload.len()]);
        let outcome = codec.write(number(address), payload, &mut written).and(codec.read(
            number(address),
            cells,
            &mut read,
        ));
        Ok(outcome.is_ok() && written == cells && read == payload)
    }
}

#[cortex_m_rt::entry]
fn main() -> ! {
    board::run(|| {
        for_each("bit streams", include_str!("../../../tests/vectors/streams.txt"), stream);
        for_each(
            "Reed-Solomon pages",
            include_str!("../../../tests/vectors/pages.txt"),
            page(Ecc::ReedSolomon),
        );
        for_each(
            "LDPC pages",
            include_str!("../../../tests/vectors/ldpc-pages.txt"),
            page(Ecc::Ldpc),
        );
    })
}
