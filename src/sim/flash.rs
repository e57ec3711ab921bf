//! NAND flash, with its rules and its ways to fail.

use super::random::{Random, ziggurat};
use super::{SimError, SimulatedMedium};
use crate::Error;
use crate::storage::{Flash, Medium, PageCodec, PageState};
use core::fmt;
use std::{collections::BTreeMap, vec::Vec};

/// A seeded NAND [`Flash`] that refuses every broken rule, tears programs and erases, and wears out.
///
/// A block must be erased before its first use, and its pages programmed once each, in order. Erased cells
/// read as the lowest level with its noise, and no page is ever said to be blank. The cells are those of a
/// [`SimulatedMedium`].
///
/// ```
/// use pearson_codes::sim::SimulatedFlash;
/// use pearson_codes::storage::{FlashStore, PageCodec};
///
/// let codec = PageCodec::default();
/// let mut flash = SimulatedFlash::new(&codec, 64, 16, 1)?.with_bad_blocks(0.02)?.with_endurance(3000);
/// let mut store = FlashStore::format(&mut flash, codec.clone(), 20)?;
/// store.medium_mut().cut_power_after(5);
/// assert!(store.write_at(0, &[7; 40_000]).is_err());
///
/// flash.restore_power();
/// assert!(FlashStore::open(&mut flash, codec).is_ok() && flash.broken_rules() == 0);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct SimulatedFlash {
    cells: SimulatedMedium,
    per_block: u64,
    top_level: f64,
    noise_limit: f64,
    random: Random,
    blocks: Vec<EraseBlock>,
    /// The flaws of torn or ruined pages, which last until the page is erased.
    flaws: BTreeMap<u64, Flaw>,
    failure_chance: f64,
    /// The programs and erases that will yet succeed.
    power_left: Option<u64>,
    is_off: bool,
    reads: u64,
    programs: u64,
    broken_rules: u64,
}

#[derive(Clone, Copy)]
struct EraseBlock {
    /// The page that may be programmed next, counted within the block.
    next: Option<u64>,
    erases: u64,
    endurance: u64,
    /// The page whose program will fail. No erase succeeds once there is one.
    fails_at: Option<u64>,
    is_marked_bad: bool,
}

#[derive(Clone, Copy)]
enum Flaw {
    /// Gaussian noise of this deviation, on top of the cells' own.
    Noise(f64),
    /// With this probability, a read is garbage from this cell on.
    Garbage(f64, usize),
}

impl SimulatedFlash {
    /// A flash for `codec` whose blocks never fail, with the cells of [`SimulatedMedium::new`].
    ///
    /// # Errors
    ///
    /// [`SimError::Codec`] unless it has from 1 to 2²⁸ pages.
    pub fn new(
        codec: &PageCodec,
        blocks: u64,
        pages_per_block: u32,
        seed: u64,
    ) -> Result<Self, SimError> {
        let pages = blocks.saturating_mul(pages_per_block.into());
        Error::check_range("pages", pages.try_into().unwrap_or(usize::MAX), 1, 1 << 28)?;
        let block = EraseBlock {
            next: None,
            erases: 0,
            endurance: u64::MAX,
            fails_at: None,
            is_marked_bad: false,
        };
        Ok(Self {
            cells: SimulatedMedium::new(codec, pages, seed),
            per_block: pages_per_block.into(),
            top_level: (codec.codebook().q() - 1) as f64,
            noise_limit: codec.noise_limit().into(),
            random: Random::new(seed, u64::MAX - 1),
            blocks: std::vec![block; blocks as usize],
            flaws: BTreeMap::new(),
            failure_chance: 0.0,
            power_left: None,
            is_off: false,
            reads: 0,
            programs: 0,
            broken_rules: 0,
        })
    }

    /// Changes the cells, as in `flash.with_cells(|cells| cells.with_stuck_cells(0.005))`.
    ///
    /// # Errors
    ///
    /// Those of `change`.
    pub fn with_cells(
        self,
        change: impl FnOnce(SimulatedMedium) -> Result<SimulatedMedium, SimError>,
    ) -> Result<Self, SimError> {
        Ok(Self { cells: change(self.cells)?, ..self })
    }

    /// Makes each block [fail](Self::fail_block) after a number of erases that is within a tenth of this.
    #[must_use]
    pub fn with_endurance(mut self, erases: u64) -> Self {
        for block in &mut self.blocks {
            block.endurance = (erases as f64 * self.random.between((0.9, 1.1))).round() as u64;
        }
        self
    }

    /// Marks a share of the blocks, rounded up, as bad from the factory. They read as garbage.
    ///
    /// # Errors
    ///
    /// [`SimError::Parameter`] unless the share is from 0 to 1.
    pub fn with_bad_blocks(mut self, share: f64) -> Result<Self, SimError> {
        SimError::check("share", share, (0.0..=1.0).contains(&share), "from 0 to 1")?;
        let mut wanted = (share * self.blocks.len() as f64).ceil() as usize;
        for (before, block) in self.blocks.iter_mut().enumerate().rev() {
            block.is_marked_bad = self.random.below(before + 1) < wanted;
            wanted -= usize::from(block.is_marked_bad);
        }
        Ok(self)
    }

    /// Makes a block [fail](Self::fail_block) with this chance at each erase.
    ///
    /// # Errors
    ///
    /// [`SimError::Parameter`] unless the chance is from 0 to 1.
    pub fn with_failures(self, chance: f64) -> Result<Self, SimError> {
        SimError::check("chance", chance, (0.0..=1.0).contains(&chance), "from 0 to 1")?;
        Ok(Self { failure_chance: chance, ..self })
    }

    /// The cells, to age or to scratch.
    pub fn cells_mut(&mut self) -> &mut SimulatedMedium {
        &mut self.cells
    }

    /// Makes every later program and erase of a block fail. What it holds can still be read.
    ///
    /// # Errors
    ///
    /// [`SimError::Parameter`] if it is not on the medium.
    pub fn fail_block(&mut self, block: u64) -> Result<(), SimError> {
        self.cells.check_page(block.saturating_mul(self.per_block))?;
        self.blocks[block as usize].fails_at = Some(0);
        Ok(())
    }

    /// Makes a page read as garbage until its block is erased.
    ///
    /// # Errors
    ///
    /// [`SimError::Parameter`] if it is not on the medium.
    pub fn ruin_page(&mut self, page: u64) -> Result<(), SimError> {
        self.cells.check_page(page)?;
        self.flaws.insert(page, Flaw::Garbage(1.0, 0));
        Ok(())
    }

    /// Lets `operations` more programs and erases succeed, and tears the next. All calls then fail until
    /// [`restore_power`](Self::restore_power).
    ///
    /// Each page that is torn is left old, new, garbage from some cell on, or so that it decodes at some reads
    /// and not at others.
    pub fn cut_power_after(&mut self, operations: u64) {
        self.power_left = Some(operations);
    }

    /// Turns the power on again, and calls off a cut that has not come yet.
    pub fn restore_power(&mut self) {
        (self.power_left, self.is_off) = (None, false);
    }

    /// The pages that have been read.
    #[must_use]
    pub fn reads(&self) -> u64 {
        self.reads
    }

    /// The pages that have been programmed, torn ones included.
    #[must_use]
    pub fn programs(&self) -> u64 {
        self.programs
    }

    /// How often each block has been erased.
    pub fn erases_by_block(&self) -> impl Iterator<Item = u64> {
        self.blocks.iter().map(|block| block.erases)
    }

    /// The calls that were refused with [`SimError::BrokenRule`]. A store takes that for a bad block, so ask here.
    #[must_use]
    pub fn broken_rules(&self) -> u64 {
        self.broken_rules
    }

    /// The block of a page, if the power is on.
    fn block_of(&self, page: u64) -> Result<usize, SimError> {
        self.cells.check_page(page)?;
        if self.is_off { Err(SimError::PowerOff) } else { Ok((page / self.per_block) as usize) }
    }

    fn require(&mut self, is_kept: bool, page: u64, rule: &'static str) -> Result<(), SimError> {
        self.broken_rules += u64::from(!is_kept);
        if is_kept { Ok(()) } else { Err(SimError::BrokenRule { page, rule }) }
    }

    /// Counts an operation towards the power cut, and returns the error that tears it, if any.
    fn mishap(&mut self, block: usize, fails: bool) -> Option<SimError> {
        self.is_off = self.power_left == Some(0);
        self.power_left = self.power_left.and_then(|left| left.checked_sub(1));
        let failure = fails.then_some(SimError::BlockFailed { block: block as u64 });
        self.is_off.then_some(SimError::PowerOff).or(failure)
    }

    /// Leaves a torn page in one of five states: intact, erased, garbage from some cell on, garbage at half of its
    /// reads, or with noise near the codec's limit.
    fn tear(&mut self, page: u64, way: usize) -> Result<(), SimError> {
        let flaw = match way {
            0 => return Ok(()),
            1 => return self.cells.erase(page),
            2 => Flaw::Garbage(1.0, self.random.below(self.cells_per_page())),
            3 => Flaw::Garbage(0.5, 0),
            _ => Flaw::Noise(self.noise_limit * self.random.between((0.9, 1.3))),
        };
        // A page that is torn twice gets no better.
        self.flaws.entry(page).or_insert(flaw);
        Ok(())
    }
}

impl Medium for SimulatedFlash {
    type Sample = f32;
    type Error = SimError;

    fn pages(&self) -> u64 {
        self.cells.pages()
    }

    fn cells_per_page(&self) -> usize {
        self.cells.cells_per_page()
    }

    fn program(&mut self, page: u64, cells: &[u8]) -> Result<(), SimError> {
        let (block, in_block) = (self.block_of(page)?, page % self.per_block);
        let EraseBlock { next, fails_at, .. } = self.blocks[block];
        self.require(
            next == Some(in_block),
            page,
            "a block's pages are programmed once after an erase, in order",
        )?;
        self.cells.program(page, cells)?;
        self.programs += 1;
        let mishap = self.mishap(block, fails_at.is_some_and(|first| first <= in_block));
        self.blocks[block].next = mishap.is_none().then_some(in_block + 1);
        let Some(mishap) = mishap else { return Ok(()) };
        let way = self.random.below(5);
        self.tear(page, way).and(Err(mishap))
    }

    fn read(&mut self, page: u64, samples: &mut [f32]) -> Result<PageState, SimError> {
        let is_marked_bad = self.blocks[self.block_of(page)?].is_marked_bad;
        self.reads += 1;
        self.cells.expose(page);
        self.cells.read(page, samples)?;
        let (random, ziggurat) = (&mut self.random, ziggurat());
        match if is_marked_bad { Some(&Flaw::Garbage(1.0, 0)) } else { self.flaws.get(&page) } {
            Some(Flaw::Noise(sigma)) => {
                samples
                    .iter_mut()
                    .for_each(|sample| *sample += (sigma * random.normal(ziggurat)) as f32);
            }
            Some(&Flaw::Garbage(share, first)) if random.unit() < share => {
                samples[first..].fill_with(|| random.between((0.0, self.top_level)) as f32);
            }
            _ => {}
        }
        Ok(PageState::Programmed)
    }
}

impl Flash for SimulatedFlash {
    fn pages_per_block(&self) -> u32 {
        self.per_block as u32
    }

    fn erase(&mut self, block: u64) -> Result<(), SimError> {
        let first = block.saturating_mul(self.per_block);
        let block = self.block_of(first)?;
        self.require(
            !self.blocks[block].is_marked_bad,
            first,
            "a block that is marked as bad is never erased",
        )?;
        let EraseBlock { erases, endurance, fails_at, .. } = &mut self.blocks[block];
        let mut fails = fails_at.is_some();
        if !fails && (*erases >= *endurance || self.random.unit() < self.failure_chance) {
            // Half of the failures show at the erase, and half at a program.
            (*fails_at, fails) =
                (Some(self.random.next() % self.per_block), self.random.unit() < 0.5);
        }
        *erases += 1;
        let mishap = self.mishap(block, fails);
        self.blocks[block].next = mishap.is_none().then_some(0);
        // The pages of a torn block fare alike, or each in its own way.
        let shared_way = self.random.below(8);
        for page in first..first + self.per_block {
            if mishap.is_some() {
                let way = if shared_way < 5 { shared_way } else { self.random.below(5) };
                self.tear(page, way)?;
            } else {
                self.flaws.remove(&page);
                self.cells.erase(page)?;
            }
        }
        mishap.map_or(Ok(()), Err)
    }

    fn is_bad(&mut self, block: u64) -> Result<bool, SimError> {
        Ok(self.blocks[self.block_of(block.saturating_mul(self.per_block))?].is_marked_bad)
    }
}

impl fmt::Debug for SimulatedFlash {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SimulatedFlash")
            .field("blocks", &self.blocks.len())
            .field("pages_per_block", &self.per_block)
            .finish_non_exhaustive()
    }
}
