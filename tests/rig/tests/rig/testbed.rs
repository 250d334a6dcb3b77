//! A user's way to test one model alone.

use itinera::{
    Aggregate, Context, Duration, Input, Message, NoTimer, Output, Ports, Registry, Results,
    Testbed,
};
use serde::{Deserialize, Serialize};

const PAY: Input<f64> = Input::new("pay");
const RECEIPT: Input<u32> = Input::new("receipt");
const COPY: Output<String> = Output::new("receipt");

#[derive(Serialize, Deserialize)]
struct Till {
    sales: u32,
}

impl Aggregate for Till {
    const KIND: &str = "till";
    type Timer = NoTimer;

    fn ports(&self, ports: &mut Ports) {
        ports.input(PAY).output(COPY);
    }

    fn on_message(&mut self, message: Message, ctx: &mut Context) {
        let amount = message.read(PAY).unwrap();
        if amount < 0.0 {
            return ctx.fail("no refunds");
        }
        self.sales += 1;
        ctx.results().add("till.takings", amount);
        ctx.results().observe("till.amount", amount);
        ctx.send(message.sender(), RECEIPT, &self.sales);
        ctx.emit(COPY, &ctx.uuid());
    }

    fn finish(&self, results: &mut Results) {
        results.count("till.sales", self.sales.into());
    }
}

fn till() -> Testbed {
    Testbed::new(&Registry::new().aggregate::<Till>(), Till { sales: 0 }).unwrap()
}

#[test]
fn it_shows_replies_state_and_metrics_and_can_go_on() {
    let (mut testbed, seconds) = (till(), Duration::from_secs);
    testbed.send(seconds(0), PAY, &1.5).send(seconds(2), PAY, &2.5).run_until(seconds(2)).unwrap();
    assert_eq!(testbed.state::<Till>("").unwrap().sales, 1);
    testbed.run_until(seconds(3)).unwrap();
    assert_eq!(testbed.replies(RECEIPT), [(seconds(0), 1), (seconds(2), 2)]);
    let metrics = testbed.finish().unwrap();
    assert_eq!(
        ["till.sales", "till.takings", "till.mean_amount"].map(|name| metrics[name]),
        [2.0, 4.0, 2.0]
    );
}

#[test]
fn a_failure_comes_back_as_an_error_with_the_model_and_the_time() {
    for (amount, cause) in [(-1.0, "no refunds"), (f64::NAN, "the metric `till.takings`")] {
        let mut testbed = till();
        let error = testbed
            .send(Duration::from_secs(1), PAY, &amount)
            .run_until(Duration::from_secs(2))
            .err()
            .unwrap();
        assert_eq!((error.model(), error.time().as_secs_f64()), ("here/model", 1.0));
        assert!(error.cause().contains(cause), "{error}");
    }
    assert!(Testbed::new(&Registry::new(), Till { sales: 0 }).is_err());
}

#[test]
fn an_output_is_kept_apart_from_replies_of_its_name() {
    let (mut testbed, seconds) = (till(), Duration::from_secs);
    testbed.send(seconds(1), PAY, &1.5).run_until(seconds(2)).unwrap();
    assert_eq!(testbed.replies(RECEIPT), [(seconds(1), 1)]);
    let [(time, uuid)] = &testbed.outputs(COPY)[..] else { panic!("one copy is emitted") };
    assert_eq!(*time, seconds(1));
    assert_eq!(uuid.split('-').map(str::len).collect::<Vec<_>>(), [8, 4, 4, 4, 12]);
}

#[test]
#[should_panic(expected = "without an output `change`")]
fn an_output_that_the_model_lacks_is_not_taken_for_a_silent_one() {
    till().outputs(Output::<f64>::new("change"));
}
