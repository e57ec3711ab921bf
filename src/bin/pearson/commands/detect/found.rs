use crate::plot::Detections;
use pearson_codes::ChannelMemory;
use serde_json::json;

/// What became of some samples.
#[derive(Default)]
pub(super) struct Detected {
    pub(super) text: Vec<u8>,
    /// The bits' log-likelihood ratios, cell by cell.
    pub(super) llrs: Vec<f64>,
    pub(super) words: u64,
    /// Words that were given symbols, though nothing is known of their bits.
    pub(super) erased: u64,
    pub(super) marked: u64,
    pub(super) first_marked: Option<(u64, &'static str)>,
    pub(super) plotted: Detections,
    /// The channel memory found in the first block that had any.
    pub(super) memory: Option<ChannelMemory>,
}

/// What is wanted beside the words.
#[derive(Clone, Copy)]
pub(super) struct Wanted {
    pub(super) json: bool,
    pub(super) plot: bool,
    pub(super) llrs: bool,
}

impl Detected {
    /// Writes the line that stands for a word that cannot be detected.
    pub(super) fn mark(&mut self, word: u64, mark: &'static str, json: bool) {
        self.marked += 1;
        self.first_marked.get_or_insert((word, mark));
        let line =
            if json { json!({ "word": null, "error": mark }).to_string() } else { mark.into() };
        self.text.extend(line.bytes().chain([b'\n']));
    }

    /// Adds all but the text and the ratios, which have been written.
    pub(super) fn absorb(&mut self, later: Self) {
        self.words += later.words;
        self.erased += later.erased;
        self.marked += later.marked;
        self.first_marked = self.first_marked.or(later.first_marked);
        self.memory = self.memory.or(later.memory);
        self.plotted.samples.extend(later.plotted.samples);
        self.plotted.levels.extend(later.plotted.levels);
    }
}
