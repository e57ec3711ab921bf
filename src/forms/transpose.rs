//! Arrays in Fortran order, by way of a temporary file.

use super::bytes::{ByteStream, pieces};
use super::temporary::Temporary;
use std::io::{BufReader, Read, Seek};

/// The most bytes in an array in Fortran order, which bounds the temporary file and the passes over it.
pub(super) const LONGEST: u64 = 1 << 30;
/// The bytes of columns that one pass over the file gathers. More takes more memory, and less takes more passes.
const HELD: usize = 128 << 20;

/// The transpose of a matrix with rows of `width` numbers of `size` bytes.
pub(super) fn transposed(matrix: Temporary, rows: usize, width: usize, size: usize) -> ByteStream {
    let (mut matrix, mut done, mut run) = (BufReader::new(matrix), 0, Vec::new());
    pieces(move |piece| {
        let columns = (HELD / (rows * size).max(1)).max(1).min(width - done);
        run.resize(columns * size, 0);
        matrix.rewind()?;
        let mut gathered = vec![0; columns * rows * size];
        for row in (0..rows).take_while(|_| columns > 0) {
            matrix.seek_relative((if row == 0 { done } else { width - columns } * size) as i64)?;
            matrix.read_exact(&mut run)?;
            for (column, number) in run.chunks_exact(size).enumerate() {
                gathered[(column * rows + row) * size..][..size].copy_from_slice(number);
            }
        }
        (*piece, done) = (gathered, done + columns);
        Ok(())
    })
}
