//! The stages of a simulated channel.

use crate::support::Random;
use pearson_codes::Codebook;
use pearson_codes::sim::{
    Channel, DetectorKind, Limits, PageSimulation, Scheme, Stage, WordSimulation,
};
use pearson_codes::storage::PageCodec;

fn through(sigma: f64, stages: &str) -> Channel {
    let mut stages = stages.split(' ').map(|stage| stage.parse().unwrap());
    stages.try_fold(Channel::gaussian(sigma).unwrap(), Channel::then).unwrap()
}

fn deviation(values: &[f64]) -> f64 {
    let mean = values.iter().sum::<f64>() / values.len() as f64;
    (values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / values.len() as f64).sqrt()
}

#[test]
fn each_stage_does_what_it_says() {
    let record = |stages: &str, cells: &[u8]| through(0.0, stages).record(64, cells, 1).unwrap();
    let is_near = |found: &[f64], expected: &[f64]| {
        found.len() == expected.len()
            && found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-3)
    };
    assert_eq!(record("neighbours:0.5,0.25", &[4, 0, 8, 4]), [4.0, 4.0, 9.0, 8.0]);
    assert_eq!(
        record("clock:2.5,0", &[1, 2, 3, 4]),
        [1.0, 1.0, 2.0, 2.0, 2.0, 3.0, 3.0, 4.0, 4.0, 4.0]
    );
    assert!(is_near(&record("clock:2,1", &[0, 2]), &[0.0, 0.293, 1.707, 2.0]));
    assert!(is_near(&record("lowpass:1", &[0, 1, 1]), &[0.0, 0.632, 0.865]));

    let columns = record("columns:5000,0.3", &[0; 10_000]);
    assert!(columns[..5000] == columns[5000..] && (deviation(&columns) - 0.3).abs() < 0.01);
    assert!((deviation(&record("noise:0.2", &[0; 10_000])) - 0.2).abs() < 0.005);
    for stage in ["offset_wander:1,50", "gain-wander:25%,50"] {
        let values = record(stage, &[4; 100]);
        let mirrored = Vec::from_iter(values[25..75].iter().map(|value| 8.0 - value));
        assert!(
            is_near(&values[..50], &mirrored) && is_near(&[deviation(&values)], &[0.707]),
            "{stage}"
        );
    }
}

#[test]
fn stages_act_in_order_and_before_the_noise() {
    let noise =
        |sigma, stages| deviation(&through(sigma, stages).record(64, &[0; 40_000], 1).unwrap());
    assert!((noise(0.0, "noise:0.1 neighbours:1,1") - 0.1 * 3_f64.sqrt()).abs() < 0.003);
    assert!((noise(0.0, "neighbours:1,1 noise:0.1") - 0.1).abs() < 0.002);
    assert!((noise(0.1, "neighbours:1,1") - 0.1).abs() < 0.002);

    let samples =
        through(0.0, "clock:2.5,0").with_gain(1.0..=2.0).unwrap().record(4, &[1; 12], 1).unwrap();
    assert_eq!(Vec::from_iter(samples.chunk_by(|a, b| a == b).map(<[_]>::len)), [10; 3]);
}

#[test]
fn a_recording_does_not_depend_on_how_the_cells_come() {
    let stages = "noise:0.1 neighbours:0.2,0.1 columns:7,0.3 clock:2.7,0.5 lowpass:1 offset_wander:1,99 neighbours:0,1";
    let channel =
        through(0.1, stages).with_gain(0.5..=2.0).unwrap().with_adc(0.0..=40.0, 12).unwrap();
    let cells = Random::new(1).symbols(8, 70_000);
    let whole = channel.record(64, &cells, 5).unwrap();
    for piece in [1, 777] {
        let (mut recorder, mut samples) = (channel.recorder(64, 5).unwrap(), Vec::new());
        cells.chunks(piece).for_each(|cells| samples.extend(recorder.push(cells).unwrap()));
        samples.extend(recorder.finish());
        assert!(
            samples == whole
                && whole.len() == 189_000
                && whole != channel.record(64, &cells, 6).unwrap()
        );
    }
}

#[test]
fn a_stage_is_its_text_and_a_bad_one_names_its_fault() {
    assert_eq!(" Clock: 10.0005 ,0".parse::<Stage>().unwrap().to_string(), "clock:10.0005,0");
    for (text, fault) in [
        ("echo:1", "none of neighbours, columns, offset_wander"),
        ("neighbours:0.1", "does not have the form neighbours:BEFORE,AFTER"),
        ("noise", "does not have the form noise:SIGMA"),
        ("neighbours:0.1,NaN", "from -1 to 1"),
        ("columns:2.5,1", "a whole number"),
        ("gain_wander:1,100", "below 1"),
        ("clock:0.5,0", "from 1 to 1024"),
    ] {
        assert!(text.parse::<Stage>().unwrap_err().to_string().contains(fault), "{text}");
    }
    let clocked = through(0.1, "clock:40,0");
    assert!(clocked.clone().then(Stage::clock(40.0, 0.0).unwrap()).is_err());
    assert!(clocked.transmit(2, &[0, 1], 0, 0, &mut [0.0_f32; 2]).is_err());
    assert!(PageSimulation::new(&PageCodec::default(), &clocked).is_err());
}

#[test]
fn simulations_take_stages_and_count_alike_on_any_threads() {
    let (scheme, channel) =
        (Scheme::from(&Codebook::optimal(4, 64).unwrap()), through(0.15, "neighbours:0.3,0.1"));
    let simulation =
        WordSimulation::new(&scheme, &channel, &[DetectorKind::Learned, DetectorKind::Adaptive])
            .unwrap();
    let [one, three] = [1, 3].map(|threads| {
        simulation.run(1, &Limits::default().with_trials(2000).with_threads(threads))
    });
    assert!(one == three && one[0].symbol_errors > 100 * one[1].symbol_errors, "{one:?}");

    let pages =
        PageSimulation::new(&PageCodec::default(), &through(0.12, "columns:16,0.4")).unwrap();
    assert_eq!(pages.run(1, &Limits::default().with_trials(4)).pages_lost, 0);
}
