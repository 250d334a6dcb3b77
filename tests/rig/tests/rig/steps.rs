//! Time, transitions, couplings and ties.

use serde_json::json;

use crate::script::*;

fn pulse(waits: &[u64], text: &str) -> Part {
    Part::Pulse(waits.into(), vec![say(text)])
}

#[test]
fn an_atomic_model_makes_one_internal_external_or_confluent_transition_a_step() {
    let host = group([("x", pulse(&[3, 2], "")), ("y", pulse(&[5], ""))], "x>y");
    let results = play([host], "");
    let expected = [
        "3ms a internal",
        "3ms a external 3ms bag 1",
        "5ms a internal",
        "5ms a internal",
        "5ms a external 0s bag 1",
    ];
    assert_eq!(log_of(&results), expected);
    assert_eq!(
        results.summary()["transitions"],
        json!({"internal": 2, "external": 1, "confluent": 1})
    );
}

#[test]
fn a_message_that_has_two_paths_through_nested_models_arrives_twice() {
    let inner = group([("x", pulse(&[1], ""))], "x>out");
    let sink = group([("deep", group([("y", pulse(&[], ""))], "in>y"))], "in>deep");
    let host = group([("inner", inner), ("sink", sink)], "inner>sink inner>sink");
    assert_eq!(log([host]), ["1ms a internal", "1ms a external 1ms bag 2"]);
}

#[test]
fn a_delay_of_zero_leads_to_the_next_step_on_the_same_and_on_other_hosts() {
    let a = actor([after(
        1,
        [after(0, [after(0, [say("third")]), say("second")]), send(host("b"), [say("mail")])],
    )]);
    let b = actor([after(1, [say("first")])]);
    let results = play([a, b], "--set network.latency=0s");
    assert_eq!(log_of(&results), ["1ms b first", "1ms a second", "1ms b mail", "1ms a third"]);
}

#[test]
fn a_bag_is_ordered_by_host_then_model_then_sending() {
    // All of it reaches b at 10 ms. On host c, the later model sends a step earlier.
    let to_b = |text| send(host("b"), [say(text)]);
    let a = group(
        [("x", actor([to_b("a/x 1"), to_b("a/x 2")])), ("y", actor([after(0, [to_b("a/y")])]))],
        "",
    );
    let c = group([("x", actor([after(0, [to_b("c/x")])])), ("y", actor([to_b("c/y")]))], "");
    let b = led_by([Couple(model("p"), To::Me)], group([("p", pulse(&[10], "b/p"))], ""));
    let texts: Vec<_> = log([a, b, c]).iter().map(|line| line.replace("10ms b ", "")).collect();
    assert_eq!(texts, ["a/x 1", "a/x 2", "a/y", "b/p", "c/x", "c/y", "internal"]);
}

#[test]
fn a_timer_can_be_set_again_read_and_cancelled() {
    let set = |name: &str, millis| Set(name.into(), millis);
    let cancel = |name: &str| Cancel(name.into());
    let a = actor([
        set("moved", 1),
        set("moved", 7),
        set("stopped", 9),
        after(4, [cancel("stopped"), cancel("stopped")]),
    ]);
    let results = play([a], "");
    assert_eq!(log_of(&results), ["4ms a left Some(5ms)", "4ms a left None", "7ms a moved"]);
    assert_eq!(results.summary()["end_ns"], 7_000_000);
}

#[test]
fn timers_of_one_step_fire_in_the_order_set_unless_cancelled() {
    let a = actor([
        Set("one".into(), 2),
        after(2, [Cancel("three".into())]),
        Set("three".into(), 2),
        after(2, [say("four")]),
    ]);
    assert_eq!(log([a]), ["2ms a one", "2ms a left Some(0s)", "2ms a four"]);
}

#[test]
fn of_a_reply_and_its_timeout_at_one_instant_the_timeout_comes_first() {
    let reply = send(To::Sender, [say("reply"), Cancel("timeout".into())]);
    let results =
        play([actor([send(host("b"), [reply]), Set("timeout".into(), 20)]), actor([])], "");
    assert_eq!(log_of(&results), ["20ms a timeout", "20ms a reply", "20ms a left None"]);
    assert_eq!(results.summary()["transitions"]["confluent"], 1);
}

#[test]
fn an_uplink_sends_one_item_at_a_time_whatever_its_destination() {
    // A list of one `Say` of one letter takes 8 + 4 + 8 + 1 bytes, which at 42 kbit/s take 4 ms.
    let a = actor([
        send(host("c"), [say("1")]),
        send(host("b"), [say("2")]),
        after(6, [send(host("c"), [say("3")])]),
    ]);
    let results = play([a, actor([]), actor([])], "--set network.bandwidth=42kbit/s");
    assert_eq!(log_of(&results), ["14ms c 1", "18ms b 2", "22ms c 3"]);
    assert_eq!(results.metric("network.bytes"), 63.0);
}
