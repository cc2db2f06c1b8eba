use crate::receiver::estimate::Prior;
use crate::{ChannelSimulator, Complex32, Link, Output, Receiver, Report};

#[test]
fn the_result_is_that_of_the_long_way() {
    type Fault = fn(usize, Complex32) -> Complex32;
    let faults: [Fault; 8] = [
        |_, sample| sample,
        |_, sample| -sample,
        |_, sample| sample + 0.4,
        |_, _| Complex32::ZERO,
        |_, sample| Complex32::new(sample.re.abs(), sample.im),
        |index, _| Complex32::cis(0.01 * index as f32),
        |index, sample| if index == 3 { Complex32::new(1., f32::NAN) } else { sample },
        |index, sample| if index == 700 { 50. * sample } else { sample },
    ];
    for (code, modulation) in
        [("wifi:n=1944,rate=1/2", "qpsk"), ("conv:polys=171/133,k=500", "bpsk")]
    {
        let link = Link::new(code.parse().unwrap()).with_modulation(modulation.parse().unwrap());
        let link = link.with_sync("034776C7272895B0".parse().unwrap()).unwrap();
        let message: Vec<u8> = (0..link.info_bits()).map(|i| (i * i % 11 % 2) as u8).collect();
        let mut frame = link.transmit(&message).unwrap();
        ChannelSimulator::new(&Default::default(), 4., 1).unwrap().apply(&mut frame);
        let builder = Receiver::builder(&link);
        let (mut receiver, plan) = (builder.build().unwrap(), builder.plan_for(&link, 1).unwrap());
        let [mut long, mut short] = [plan.estimator(), plan.estimator()];
        short.leave_sync_word(&plan.context);
        for (number, fault) in faults.iter().enumerate() {
            let frame: Vec<_> =
                frame.iter().enumerate().map(|(index, &sample)| fault(index, sample)).collect();
            let [want, got] = [&mut long, &mut short]
                .map(|estimator| estimator.observe(&frame, Prior::Hint(Default::default())));
            assert_eq!(
                std::ptr::eq(got.observation.samples, &frame[..]),
                number == 0,
                "{code} {number}"
            );
            assert!(got.report == want.report && got.look == want.look, "{code} {number}");
            assert_eq!(got.observation.conditions, want.observation.conditions);
        }
        let (mut bits, mut reports) = (vec![0; message.len()], [Report::default()]);
        receiver.decode_into(&frame, Output::Info(&mut bits), &mut reports).unwrap();
        assert!(reports[0].ok && bits == message);
    }
}
