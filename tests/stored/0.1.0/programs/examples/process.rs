//! The process scheme: a patient's visit as a sequence of stages.

use itinera::{
    Context, Coupled, Duration, HostId, Input, Message, ModelError, Ports, Process, Registry,
    Resource, Stage, Testbed, Time,
};
use serde::{Deserialize, Serialize};

const CALL: Input<()> = Input::new("call");

#[derive(Serialize, Deserialize)]
struct Patient {
    ticket: u32,
    pharmacy: HostId,
    seen: Time,
}

#[derive(Default, Serialize, Deserialize)]
enum At {
    #[default]
    Door,
    Called,
    Surgery,
    Treated,
    Discharged,
    Pharmacy,
    Done,
}

#[derive(Serialize)]
struct Visit<'a> {
    ticket: u32,
    seen_ns: Time,
    done_ns: Time,
    place: &'a str,
}

impl Process for Patient {
    const KIND: &str = "patient";
    type Label = At;

    fn ports(&self, ports: &mut Ports) {
        ports.input(CALL);
    }

    fn resume(&mut self, at: At, _received: Option<Message>, ctx: &mut Context) -> Stage<At> {
        let doctor = || ctx.sibling("doctor").expect("the clinic has a doctor");
        match at {
            At::Door => Stage::receive(CALL, At::Called),
            At::Called => Stage::seize(doctor(), 1, At::Surgery),
            At::Surgery => {
                self.seen = ctx.now();
                Stage::wait(Duration::from_secs(3), At::Treated)
            }
            At::Treated => Stage::release(doctor(), 1, At::Discharged),
            At::Discharged => Stage::move_to(self.pharmacy, At::Pharmacy),
            At::Pharmacy => Stage::receive_within(CALL, Duration::from_secs(2), At::Done),
            At::Done => {
                let place = ctx.hosts().name(ctx.host());
                let visit =
                    Visit { ticket: self.ticket, seen_ns: self.seen, done_ns: ctx.now(), place };
                ctx.results().row("visits", &visit);
                Stage::end()
            }
        }
    }
}

fn simulate() -> Result<Testbed, ModelError> {
    let mut testbed =
        Testbed::with_hosts(&Registry::new().process::<Patient>(), &["pharmacy"], |hosts| {
            let pharmacy = hosts.find("pharmacy").expect("it was just named");
            let mut clinic = Coupled::new();
            clinic.add("doctor", Resource::new(1));
            for (ticket, name) in (1..).zip(["first", "second"]) {
                let patient = clinic.add(name, Patient { ticket, pharmacy, seen: Time::ZERO });
                clinic.couple(CALL, patient.input(CALL));
            }
            clinic
        })?;
    testbed.send(Duration::from_secs(1), CALL, &());
    testbed.run_until(Duration::from_secs(10))?;
    Ok(testbed)
}

pub(crate) fn main() -> Result<(), ModelError> {
    println!("{}", simulate()?.trace().join("\n"));
    Ok(())
}

#[test]
fn the_second_patient_waits_for_the_first() {
    let testbed = simulate().unwrap();
    // Both are called at 1 s. Each is seen for 3 s, and waits 2 s in vain at the pharmacy.
    assert_eq!(
        testbed.rows("visits"),
        ["1,1000000000,6000000000,pharmacy", "2,4000000000,9000000000,pharmacy"]
    );
    let moves: Vec<_> = testbed
        .trace()
        .into_iter()
        .filter(|line| line.contains("depart") || line.contains("remove"))
        .collect();
    assert_eq!(
        moves,
        [
            "4s depart first pharmacy",
            "6s remove pharmacy/first",
            "7s depart second pharmacy",
            "9s remove pharmacy/second"
        ]
    );
}
