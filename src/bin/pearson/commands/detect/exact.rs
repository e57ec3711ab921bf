//! Words by minimum Pearson distance.

use super::found::{Detected, Wanted};
use crate::words::{MARKS, write_word};
use pearson_codes::{Detection, Detector, Error};
use serde_json::json;

pub(super) fn detect(
    detector: &mut Detector,
    first_word: u64,
    samples: &[f64],
    Wanted { json, plot, .. }: Wanted,
) -> Detected {
    let n = detector.codebook().n();
    let mut found = Detected { words: (samples.len() / n) as u64, ..Detected::default() };
    let mut rest = samples;
    let mut cells = vec![0; rest.len()];
    while !rest.is_empty() {
        let (words, mark) = match detector.detect_into(rest, &mut cells[..rest.len()]) {
            Err(Error::FlatWord { word, .. }) => (word, Some(MARKS[0])),
            Err(Error::NonFiniteSample { word, .. }) => (word, Some(MARKS[1])),
            outcome => {
                outcome.map(|()| (rest.len() / n, None)).expect("the lengths are whole words")
            }
        };
        for (samples, word) in rest.chunks(n).zip(cells.chunks(n)).take(words) {
            let fit = (json || plot).then(|| Detection::fit(samples, word).ok()).flatten();
            if let Some(fit) = fit.as_ref().filter(|_| plot) {
                found.plotted.samples.extend(
                    samples.iter().map(|&sample| [sample, (sample - fit.offset) / fit.gain]),
                );
            }
            match fit.filter(|_| json) {
                Some(Detection { word, distance, gain, offset, noise, .. }) => {
                    let record = json!({ "word": word, "distance": distance, "gain": gain, "offset": offset, "noise": noise });
                    found.text.extend(record.to_string().into_bytes());
                }
                None => write_word(word, &mut found.text),
            }
            found.text.push(b'\n');
        }
        let Some(mark) = mark else { break };
        found.mark(first_word + ((samples.len() - rest.len()) / n + words) as u64, mark, json);
        rest = &rest[(words + 1) * n..];
    }
    found
}
