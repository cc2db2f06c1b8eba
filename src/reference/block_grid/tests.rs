//! The reference against the full grid, which cuts no corner.

use super::*;
use crate::channel::{ChannelSimulator, noise_variance};
use crate::exchange::Observation;
use crate::random::Random;
use crate::reference::Grid;

const LEVELS: usize = 64;

/// The mean difference between the two detectors' LLRs, over the mean size of the full grid's. The priors are
/// consistent, with this mean.
fn distance(modulation: &str, pilots: &str, channel: &str, esn0_db: f64, prior_mean: f64) -> f64 {
    let link = Link::new("regular:n=3000,dv=3,dc=6".parse().unwrap());
    let link = link.with_modulation(modulation.parse().unwrap());
    let link = link.with_pilots(pilots.parse().unwrap()).unwrap();
    let mut random = Random::new(1);
    let info: Vec<u8> = (0..link.info_bits()).map(|_| random.bits() as u8 & 1).collect();
    let (channel, mut samples) = (channel.parse().unwrap(), link.transmit(&info).unwrap());
    ChannelSimulator::new(&channel, esn0_db, 2).unwrap().apply(&mut samples);
    let noise = noise_variance(esn0_db).unwrap();
    let conditions = &Conditions { noise, ..Conditions::of(&channel) };
    let mut frame = Normalised::new(&link);
    frame.load(Observation { samples: &samples, state: &[], conditions });

    let mut gaussian = || (0..12).map(|_| random.below(1001) as f64 / 1000. - 0.5).sum::<f64>();
    let prior =
        |bit: u8| (1. - 2. * f64::from(bit)) * prior_mean + (2. * prior_mean).sqrt() * gaussian();
    let priors: Vec<f64> = link.encode(&info).unwrap().into_iter().map(prior).collect();
    let llrs = |detector: &mut dyn Demodulate| {
        let mut llrs = vec![0.; priors.len()];
        detector.start(&frame);
        detector.demodulate(&frame, &priors, &mut llrs);
        llrs.into_iter().map(|llr| llr.clamp(-8., 8.))
    };
    let model = BlockModel::new(link.constellation(), LEVELS);
    let pairs =
        llrs(&mut BlockGrid::new(&link, model, None)).zip(llrs(&mut Grid::new(&link, LEVELS)));
    let (error, size) = pairs.fold((0., 0.), |(error, size), (ours, full)| {
        (error + (ours - full).abs(), size + full.abs())
    });
    error / size
}

#[test]
fn its_llrs_are_near_those_of_the_full_grid() {
    for (modulation, pilots, channel, esn0_db) in [
        ("bpsk", "1:19", "wiener:deg=6", -1.),
        ("bpsk", "64:3000", "wiener:deg=3", -1.),
        ("qpsk", "36:700", "wiener:deg=1", 1.5),
        ("8psk", "36:480", "wiener:deg=1", 6.),
        ("16apsk", "36:360", "wiener:deg=1", 8.),
        ("32apsk", "36:290", "wiener:deg=1", 10.),
    ] {
        let found = [0., 1., 4.].map(|prior| distance(modulation, pilots, channel, esn0_db, prior));
        assert!(found.iter().all(|&share| share < 0.07), "{modulation} {pilots}: {found:?}");
    }
}
