//! Bit-sliced min-sum: a word holds one bit of the numbers of all lanes, and logic gates do the arithmetic.
//!
//! A check node sends one magnitude to its least reliable bit, and another to all the rest. So it stores only those two
//! magnitudes, the index of that bit, and the signs.

use super::kernel::{Kernel, SUREST_CHECK, State};
use crate::SimdLevel;
use crate::storage::ecc::ldpc::band::Band;
use crate::storage::ecc::ldpc::graph::{Edge, Graph};
use crate::storage::ecc::ldpc::octets;
use bytemuck::{Pod, cast_slice, cast_slice_mut};
use core::array::from_fn;
use core::ops::{BitAnd, BitOr, BitXor, Not};

/// An LLR for each lane, in two's complement. The least significant plane comes first.
type Belief<W> = [W; 8];
/// An LLR's magnitude, saturated at 63. A greater one would give the same message.
type Size<W> = [W; SIZE_PLANES];
const SIZE_PLANES: usize = 6;

/// A bit for each lane of a column.
trait Lanes:
    Pod + BitAnd<Output = Self> + BitOr<Output = Self> + BitXor<Output = Self> + Not<Output = Self>
{
    fn turned(self, lanes: u32) -> Self;

    #[inline(always)]
    fn all(bit: bool) -> Self {
        if bit { !Self::zeroed() } else { Self::zeroed() }
    }

    #[inline(always)]
    fn select(self, if_set: Self, if_clear: Self) -> Self {
        self & (if_set ^ if_clear) ^ if_clear
    }
}

impl Lanes for u16 {
    #[inline(always)]
    fn turned(self, lanes: u32) -> Self {
        self.rotate_right(lanes)
    }
}

impl Lanes for u64 {
    #[inline(always)]
    fn turned(self, lanes: u32) -> Self {
        self.rotate_right(lanes)
    }
}

/// The byte that holds a lane's bit, in a word of `lanes` lanes.
fn byte_of_lane(lane: usize, lanes: usize) -> usize {
    if cfg!(target_endian = "little") { lane / 8 } else { (lanes - 1 - lane) / 8 }
}

pub(in crate::storage::ecc::ldpc) struct PlaneKernel<'a> {
    graph: &'a Graph,
    beliefs: &'a mut [u8],
}

impl<'a> Kernel<'a> for PlaneKernel<'a> {
    const BAND_LANES: usize = 8;

    fn sizes(graph: &Graph) -> [usize; 2] {
        [
            graph.columns() * graph.size,
            graph.rows().map(planes_kept).sum::<usize>() * graph.size / 8,
        ]
    }

    fn new(_: SimdLevel, graph: &'a Graph, beliefs: &'a mut [u8]) -> Self {
        Self { graph, beliefs }
    }

    fn load(&mut self, band: Band, beliefs: &[i8]) {
        let columns = &mut self.beliefs[band.first_column * self.graph.size..]
            [..band.columns * self.graph.size];
        let (width, byte) = (self.graph.size / 8, byte_of_lane(band.lanes.0, self.graph.size));
        for (first, columns) in (0..).step_by(8).zip(columns.chunks_mut(8 * self.graph.size)) {
            let planes = octets::to_planes(cast_slice(beliefs), first, band.columns);
            for (plane, [bits]) in planes.into_iter().enumerate() {
                let places = columns[plane * width + byte..].iter_mut().step_by(self.graph.size);
                places.zip(bits.to_le_bytes()).for_each(|(place, bits)| *place = bits);
            }
        }
    }

    fn store(&self, band: Band, beliefs: &mut [i8]) {
        let columns =
            &self.beliefs[band.first_column * self.graph.size..][..band.columns * self.graph.size];
        let (width, byte) = (self.graph.size / 8, byte_of_lane(band.lanes.0, self.graph.size));
        for (index, columns) in columns.chunks(8 * self.graph.size).enumerate().rev() {
            let mut planes = [[0; 8]; 8];
            for (plane, bits) in planes.iter_mut().enumerate() {
                let places = columns[plane * width + byte..].iter().step_by(self.graph.size);
                places.zip(bits).for_each(|(&place, bits)| *bits = place);
            }
            let planes = planes.map(|bits| [u64::from_le_bytes(bits)]);
            octets::from_planes(planes, cast_slice_mut(beliefs), 8 * index, band.columns);
        }
    }

    fn turn_back(&mut self, column: usize, lanes: u32) {
        let bytes = &mut self.beliefs[column * self.graph.size..][..self.graph.size];
        match self.graph.size {
            64 => cast_slice_mut(bytes)
                .iter_mut()
                .for_each(|plane: &mut u64| *plane = plane.rotate_left(lanes)),
            _ => cast_slice_mut(bytes)
                .iter_mut()
                .for_each(|plane: &mut u16| *plane = plane.rotate_left(lanes)),
        }
    }

    fn update_rows(&mut self, messages: &mut [u8], state: State) {
        let messages = &mut messages[..Self::sizes(self.graph)[1]];
        match self.graph.size {
            64 => update_rows::<u64>(
                self.graph,
                cast_slice_mut(self.beliefs),
                cast_slice_mut(messages),
                state,
            ),
            _ => update_rows::<u16>(
                self.graph,
                cast_slice_mut(self.beliefs),
                cast_slice_mut(messages),
                state,
            ),
        }
    }

    fn signs(&self, columns: &mut [u64]) {
        for (bits, planes) in columns.iter_mut().zip(self.beliefs.chunks_exact(self.graph.size)) {
            *bits = if self.graph.size == 64 {
                cast_slice(planes)[7]
            } else {
                cast_slice::<_, u16>(planes)[7].into()
            };
        }
    }
}

/// The planes that a row stores: two magnitudes, the index of the least reliable bit, and a sign for each edge.
fn planes_kept(row: &[Edge]) -> usize {
    2 * SIZE_PLANES + row.len().next_power_of_two().ilog2() as usize + row.len()
}

#[inline(never)]
fn update_rows<W: Lanes>(
    graph: &Graph,
    beliefs: &mut [Belief<W>],
    mut kept: &mut [W],
    state: State,
) {
    for row in graph.rows() {
        let own;
        (own, kept) = kept.split_at_mut(planes_kept(row));
        let (sizes, rest) = own.split_at_mut(2 * SIZE_PLANES);
        let (place, signs) = rest.split_at_mut(rest.len() - row.len());
        let [to_least, to_others] = sizes.as_chunks_mut().0 else { continue };

        let (mut parity, [mut least, mut second]) =
            (W::all(false), [[W::all(true); SIZE_PLANES]; 2]);
        for (index, (&edge, sign)) in row.iter().zip(&mut *signs).enumerate() {
            let (belief, turn) = (&mut beliefs[edge.column()], state.turn(edge));
            belief.iter_mut().for_each(|plane| *plane = plane.turned(turn));
            if state.has_messages {
                let bits = place
                    .iter()
                    .enumerate()
                    .map(|(bit, &plane)| plane ^ W::all(index >> bit & 1 == 0));
                let said = select(bits.fold(W::all(true), W::bitand), to_least, to_others);
                let has_room = belief[..7]
                    .iter()
                    .fold(W::all(false), |any, &plane| any | !(plane ^ belief[7]));
                add(belief, said.map(|plane| plane & has_room), !*sign);
            }
            let size = size_of(belief);
            // Until the second pass, `sign` marks the lanes in which this edge is the new minimum.
            *sign = is_less(&size, &least);
            let greater = select(*sign, &least, &size);
            least = select(*sign, &size, &least);
            second = select(is_less(&greater, &second), &greater, &second);
            parity = parity ^ belief[7];
        }

        (*to_least, *to_others) = (answer(&second), answer(&least));
        place.fill(W::all(false));
        let mut is_found = W::all(false);
        for (index, (&edge, sign)) in row.iter().zip(signs).enumerate().rev() {
            let (belief, is_least) = (&mut beliefs[edge.column()], *sign & !is_found);
            for (_, plane) in place.iter_mut().enumerate().filter(|(bit, _)| index >> bit & 1 == 1)
            {
                *plane = *plane | is_least;
            }
            (is_found, *sign) = (is_found | is_least, parity ^ belief[7]);
            add(belief, select(is_least, to_least, to_others), *sign);
        }
    }
}

#[inline(always)]
fn select<W: Lanes>(mask: W, if_set: &Size<W>, if_clear: &Size<W>) -> Size<W> {
    from_fn(|plane| mask.select(if_set[plane], if_clear[plane]))
}

/// The lanes in which a < b. The most significant plane in which they differ decides.
#[inline(always)]
fn is_less<W: Lanes>(a: &Size<W>, b: &Size<W>) -> W {
    (0..SIZE_PLANES)
        .fold(W::all(false), |is_less, plane| (a[plane] ^ b[plane]).select(b[plane], is_less))
}

/// A ripple-carry adder that saturates. To subtract, it adds the complement and one.
#[inline(always)]
fn add<W: Lanes>(sum: &mut Belief<W>, size: Size<W>, is_negative: W) {
    let (sign, mut carry) = (sum[7], is_negative);
    for (plane, sum) in sum.iter_mut().enumerate() {
        let addend = size.get(plane).map_or(is_negative, |&bit| bit ^ is_negative);
        let half = *sum ^ addend;
        (*sum, carry) = (half ^ carry, half.select(carry, addend));
    }
    let overflows = !(sign ^ is_negative) & (sign ^ sum[7]);
    sum[7] = sum[7] ^ overflows;
    sum[..7].iter_mut().for_each(|sum| *sum = *sum & !overflows | overflows & !sign);
}

#[inline(always)]
fn size_of<W: Lanes>(belief: &Belief<W>) -> Size<W> {
    let mut carry = belief[7];
    let size: Size<W> = from_fn(|plane| {
        let bit = belief[plane] ^ belief[7];
        (bit ^ carry, carry = bit & carry).0
    });
    let is_great = belief[6] ^ belief[7] | carry;
    from_fn(|plane| size[plane] | is_great)
}

/// [`super::answer`] in each lane.
#[inline(never)]
fn answer<W: Lanes>(least: &Size<W>) -> Size<W> {
    let constant = |value: i8| from_fn(|plane| W::all(value >> plane & 1 == 1));
    let mut answer = from_fn(|plane| least.get(plane).copied().unwrap_or(W::all(false)));
    let mut quarter = answer;
    add(&mut quarter, constant(2), W::all(false));
    add(&mut answer, from_fn(|plane| quarter[plane + 2]), W::all(true));
    let (answer, surest) = (from_fn(|plane| answer[plane]), constant(SUREST_CHECK));
    select(is_less(&answer, &surest), &answer, &surest)
}
