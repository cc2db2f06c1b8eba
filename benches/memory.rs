//! The memory that a receiver holds for one thread, apart from its code.

use lanefec::internal::Settings;
use lanefec::{Isa, ReceiverBuilder};

const RECEIVERS: [&str; 9] = [
    "code=regular:n=8000,dv=3,dc=6",
    "code=regular:n=4000,dv=3,dc=6 pilots=1:19 channel=wiener",
    "code=regular:n=4000,dv=3,dc=6 pilots=1:19 channel=rayleigh",
    "code=dvbs2:n=64800,rate=1/2",
    "code=nr:bg=1,z=384",
    "code=conv:polys=171/133,k=1024",
    "code=pccc:k=6144,feedback=13,forward=15,qpp=263/480",
    "code=beidou:msg=bcnav1-sf2",
    "code=field-qc:q=16,rows=4 channel=epr4",
];

fn builder(settings: &str) -> lanefec::Result<ReceiverBuilder> {
    let pairs = settings.split(' ').filter_map(|word| word.split_once('='));
    Settings::new(pairs.map(|(name, value)| (name.into(), value.into())))
        .build(|settings| settings.link().and_then(|link| settings.receiver(&link)))
}

fn main() -> lanefec::Result<()> {
    for settings in RECEIVERS {
        let builder = builder(settings)?;
        for isa in Isa::available() {
            let mut receiver = None;
            let held =
                allocation_counter::measure(|| receiver = Some(builder.clone().isa(isa).build()));
            receiver.transpose()?;
            print!("{isa} {:5.2} MB, ", held.bytes_current as f64 / 1e6);
        }
        println!("{settings}");
    }
    Ok(())
}
