//! Mail follows an agent, and is delivered once or returned.

use crate::script::*;

#[test]
fn a_reply_follows_an_agent_that_has_left() {
    let ask = send(host("a"), [after(3, [send(To::Sender, [say("reply")])])]);
    let a = spawning([ask, go("b", [go("c", [])])]);
    // The reply leaves a at 3 ms, and so is 3 ms behind the agent at b and at c.
    assert_eq!(log([a, actor([]), actor([])]), ["23ms c reply"]);
}

#[test]
fn mail_finds_an_agent_that_has_come_back() {
    let introduce = send(host("c"), [Remember, after(40, [send(To::Remembered, [say("found")])])]);
    let a = spawning([introduce, go("b", [go("a", [])])]);
    assert_eq!(log([a, actor([]), actor([])]), ["60ms a found"]);
}

#[test]
fn mail_for_a_retired_agent_is_returned_by_the_first_host_that_knows() {
    let write = |millis, text| after(millis, [send(To::Remembered, [say(text)])]);
    let introduce = send(host("c"), [Remember, write(0, "chasing"), write(30, "late")]);
    // The agent retires at b at 15 ms, and a hears of that at 25 ms. Mail reaches a at 20 and 50 ms.
    let results = play(
        [spawning([introduce, go("b", [after(5, [Remove(To::Me)])])]), actor([]), actor([])],
        "",
    );
    assert_eq!(log_of(&results), ["40ms c returned chasing", "60ms c returned late"]);
    assert_eq!(results.metric("mail.returned"), 2.0);
}

#[test]
fn returned_mail_follows_its_sender_or_is_counted_as_lost() {
    let writer = |text, then| {
        actor([after(1, [Remove(model("gone")), send(model("gone"), [say(text)]), then])])
    };
    let a = group(
        [("gone", actor([])), ("x", writer("x", go("b", []))), ("y", writer("y", Remove(To::Me)))],
        "",
    );
    let results = play([a, actor([])], "");
    assert_eq!(log_of(&results), ["11ms b returned x"]);
    assert_eq!((results.metric("mail.returned"), results.metric("mail.lost")), (2.0, 1.0));
}

#[test]
fn mail_to_a_coupled_host_goes_along_its_couplings() {
    let b = group([("x", actor([])), ("y", actor([]))], "in>x in>y");
    assert_eq!(log([actor([send(host("b"), [say("both")])]), b]), ["10ms b both", "10ms b both"]);
}

#[test]
fn delayed_mail_comes_so_much_later_and_still_follows_its_addressee() {
    let later = |to, text| SendDelayed(to, 5, vec![say(text)]);
    let a = spawning([
        later(host("b"), "far"),
        later(host("a"), "near"),
        later(To::Me, "own"),
        go("b", []),
    ]);
    assert_eq!(log([a, actor([])]), ["5ms a near", "15ms b far", "15ms b own"]);
}

#[test]
fn mail_takes_the_newest_way_from_a_host_that_was_visited_long_ago_and_again() {
    let names: Vec<_> = (0..40).map(|number| format!("stop-{number}")).collect();
    let tour = Tour(names.into_iter().chain(["a".into(), "b".into()]).collect());
    let write = send(host("c"), [Remember, after(490, [send(To::Remembered, [say("found")])])]);
    let stops = "--set hosts.stop={kind='coupled',count=40}";
    // The agent leaves a again at 410 ms. The mail is there at 510 ms, and need not make the tour.
    let results = play([spawning([write, tour]), actor([]), actor([])], stops);
    assert_eq!(log_of(&results), ["520ms b found"]);
}
