//! The stored format, pinned by the files in `tests/vectors`. A line there never changes.

use pearson_codes::bitvec::prelude::*;
use pearson_codes::storage::{Ecc, PageCodec};
use pearson_codes::{Codebook, Decoder, Encoder};

fn records(file: &str) -> impl Iterator<Item = Vec<&str>> {
    file.lines().filter(|line| !line.starts_with('#')).map(|line| line.split(' ').collect())
}

fn codebook(fields: &[&str]) -> Codebook {
    let (q, n) = (fields[1].parse().unwrap(), fields[2].parse().unwrap());
    let book = match fields[0] {
        "optimal" => Codebook::optimal(q, n),
        "pilots" => Codebook::pilots(q, n),
        "balanced" => Codebook::balanced(q, n),
        list => {
            let references: Vec<u8> =
                list[2..].split(',').map(|symbol| symbol.parse().unwrap()).collect();
            Codebook::t_constrained(q, n, &references)
        }
    };
    book.unwrap()
}

/// Numbers of `digits` hexadecimal digits each. A dash stands for none.
fn hexadecimal(text: &str, digits: usize) -> Vec<u8> {
    let starts = (0..text.trim_start_matches('-').len()).step_by(digits);
    starts.map(|start| u8::from_str_radix(&text[start..][..digits], 16).unwrap()).collect()
}

fn cells(text: &str, book: &Codebook) -> Vec<u8> {
    hexadecimal(text, if book.q() <= 16 { 1 } else { 2 })
}

#[test]
fn streams() {
    let mut count = 0;
    for fields in records(include_str!("../vectors/streams.txt")) {
        let book = codebook(&fields);
        let (scrambled, group) = (fields[3] == "scrambled", fields[4].parse().unwrap());
        let data = hexadecimal(fields[6], 2);
        let (bits, cells) =
            (&data.view_bits::<Msb0>()[..fields[5].parse().unwrap()], cells(fields[7], &book));
        let encoder = Encoder::from_codebook(&book)
            .unwrap()
            .with_scrambling(scrambled)
            .with_group(group)
            .unwrap();
        let decoder = Decoder::from_codebook(&book)
            .unwrap()
            .with_scrambling(scrambled)
            .with_group(group)
            .unwrap();
        assert_eq!(encoder.encode(bits), cells, "{:?}", &fields[..6]);
        assert_eq!(decoder.decode(&cells).unwrap(), bits, "{:?}", &fields[..6]);
        count += 1;
    }
    assert!(count > 50);
}

#[test]
fn reed_solomon_pages() {
    check_pages(include_str!("../vectors/pages.txt"), Ecc::ReedSolomon);
}

#[test]
fn ldpc_pages() {
    check_pages(include_str!("../vectors/ldpc-pages.txt"), Ecc::Ldpc);
}

fn check_pages(file: &str, ecc: Ecc) {
    let mut count = 0;
    for fields in records(file) {
        let (book, address) = (codebook(&fields), fields[4].parse().unwrap());
        let (payload, stored) = (hexadecimal(fields[6], 2), cells(fields[7], &book));
        let builder = PageCodec::builder().codebook(&book).payload_len(payload.len());
        let builder = builder.parity_percent(fields[3].parse().unwrap());
        let mut codec = builder.clone().ecc(ecc).build().unwrap();
        let (mut written, mut read) = (vec![0; stored.len()], vec![0; payload.len()]);
        codec.write(address, &payload, &mut written).unwrap();
        let report = codec.read(address, &stored, &mut read).unwrap();
        assert!(
            written == stored && read == payload && report.cells_corrected == 0,
            "{:?}",
            &fields[..6]
        );
        if let Ok(mut either) = builder.ecc(Ecc::Ldpc).build() {
            assert_eq!(either.read(address, &stored, &mut read).unwrap().ecc, ecc);
        }
        count += 1;
    }
    assert!(count > 10);
}
