//! Adding up the points that have one setting.

use super::point::{SETTING, StudyPoint};
use crate::lists::MOST_POINTS;
use crate::records::plain;
use pearson_codes::storage::Ecc;
use std::collections::{BTreeMap, HashMap, HashSet};

/// The fewest digits at which a σ is taken for a longer one that a spreadsheet has rounded. Fewer would merge points
/// that differ, and more would keep rounded copies apart.
const FEWEST_ROUNDED_DIGITS: usize = 5;

#[derive(Default)]
pub(crate) struct Sum {
    pub(crate) points: Vec<StudyPoint>,
    /// The points by the rest of their setting, and then by the bits of σ, which rise with it.
    index: HashMap<Vec<Option<String>>, BTreeMap<u64, usize>>,
    /// Each point with each of its seeds.
    counted: HashSet<(usize, u64)>,
}

impl Sum {
    pub(crate) fn add(&mut self, mut point: StudyPoint) -> Result<(), String> {
        if self.points.first().is_some_and(|first| {
            std::mem::discriminant(&first.counts) != std::mem::discriminant(&point.counts)
        }) {
            return Err("results for words and for pages cannot be merged".into());
        }
        // The SNR only restates σ, and pages name their scheme only if it was asked for.
        let fields =
            SETTING.iter().map(|field| field.0).filter(|name| !matches!(*name, "sigma" | "snr"));
        let key = fields.map(|name| {
            point
                .setting
                .get(name)
                .map(plain)
                .or((name == "ecc").then(|| Ecc::default().to_string()))
        });
        let (alike, sigma) = (
            self.index.entry(key.collect()).or_default(),
            point.setting["sigma"].as_f64().unwrap_or(f64::INFINITY),
        );
        let neighbours = alike
            .range(sigma.to_bits()..)
            .take(1)
            .chain(alike.range(..sigma.to_bits()).next_back());
        let same = neighbours
            .map(|(&bits, &at)| (f64::from_bits(bits), at))
            .find(|&(other, _)| is_rounded(sigma, other) || is_rounded(other, sigma));
        let at = same.map_or(self.points.len(), |(_, at)| at);
        if let Some(seed) = point.seeds.iter().find(|&&seed| !self.counted.insert((at, seed))) {
            return Err(format!(
                "seed {seed} has been counted already, and repeats the same trials: give each job its own --seed"
            ));
        }
        match self.points.get_mut(at) {
            Some(total) => total.absorb(&mut point),
            None if at == MOST_POINTS => {
                return Err(format!("there are more points than the limit of {MOST_POINTS}"));
            }
            None => {
                alike.insert(sigma.to_bits(), at);
                self.points.push(point);
            }
        }
        Ok(())
    }
}

fn is_rounded(short: f64, long: f64) -> bool {
    let digits =
        format!("{short:e}").chars().take_while(|&c| c != 'e').filter(char::is_ascii_digit).count();
    short == long
        || digits >= FEWEST_ROUNDED_DIGITS && format!("{long:.*e}", digits - 1).parse() == Ok(short)
}
