//! The crate as a user's own program uses it, beside the library's kinds.

use itinera::{
    Aggregate, Context, Coupled, Duration, Input, Message, NoTimer, Output, Ports, Testbed, Token,
};
use serde::{Deserialize, Serialize};

const TURN: Input<bool> = Input::new("turn");
const IN: Input<Token> = Input::new("in");
const TAP: Output<Token> = Output::new("tap");

/// It has the name of a kind of the library, and an output only while it is turned on.
#[derive(Serialize, Deserialize)]
struct Server;

impl Aggregate for Server {
    const KIND: &str = "server";
    type Timer = NoTimer;

    fn ports(&self, ports: &mut Ports) {
        ports.input(TURN).input(IN);
    }

    fn on_message(&mut self, message: Message, ctx: &mut Context) {
        if let Some(token) = message.read(IN) {
            return assert_eq!(token, Token::new(7.0, ctx.now()));
        } else if message.read(TURN) == Some(true) {
            ctx.add_output(TAP);
            ctx.couple(TAP, ctx.sibling("other").unwrap().input(IN));
        } else {
            ctx.remove_output(TAP);
        }
        ctx.emit(TAP, &Token::new(7.0, ctx.now()));
    }
}

#[test]
fn a_users_kind_takes_the_place_of_the_librarys_and_may_add_and_remove_an_output() {
    let mut host = Coupled::new();
    let server = host.add("server", Server);
    host.couple(TURN, server.input(TURN));
    host.add("other", Server);
    let mut testbed = Testbed::new(&itinera::library().aggregate::<Server>(), host).unwrap();
    let seconds = Duration::from_secs;
    testbed.send(seconds(1), TURN, &true).run_until(seconds(2)).unwrap();
    assert!(
        testbed.trace().iter().any(|line| line.starts_with("1s external other")),
        "{:?}",
        testbed.trace()
    );
    let error = testbed.send(seconds(3), TURN, &false).run_until(seconds(4)).err().unwrap();
    assert!(error.to_string().contains("tap"), "{error}");
}
