//! Adding and removing models and couplings.

use crate::script::*;

#[test]
fn one_model_can_add_another_couple_it_and_remove_a_third() {
    let a = actor([after(1, [emit("from a")]), after(5, [emit("never")])]);
    let c = actor([after(4, [emit("from c")])]);
    let b = actor([after(2, [Add("c".into(), c), Couple(To::Newest, To::Me), Remove(model("a"))])]);
    assert_eq!(log([group([("a", a), ("b", b)], "a>b")]), ["1ms a from a", "6ms a from c"]);
}

#[test]
fn a_change_takes_effect_at_the_end_of_its_step() {
    let remover = actor([after(1, [Remove(model("y"))])]);
    let doomed =
        actor([after(1, [say("still here"), emit("last words"), after(0, [say("never")])])]);
    assert_eq!(
        log([group([("x", remover), ("y", doomed)], "y>x")]),
        ["1ms a still here", "1ms a last words"]
    );
}

#[test]
fn a_new_model_with_no_time_advance_fires_in_the_next_step() {
    let newcomer = Part::Pulse(vec![0], vec![say("output")]);
    let adder = actor([after(
        1,
        [Add("y".into(), newcomer), Couple(To::Newest, To::Me), after(0, [say("timer")])],
    )]);
    assert_eq!(log([group([("x", adder)], "")]), ["1ms a timer", "1ms a output", "1ms a internal"]);
}

#[test]
fn removing_a_coupled_model_removes_its_couplings_and_timers() {
    let inner = group([("deep", actor([after(9, [emit("never")])]))], "in>deep deep>out");
    // The newcomers take the removed models' name and slots, but not their couplings.
    let replacement = group([("deep", actor([emit("unheard")]))], "in>deep deep>out");
    let x = actor([
        after(1, [emit("heard")]),
        after(2, [Remove(model("inner"))]),
        after(3, [Add("inner".into(), replacement)]),
        after(4, [emit("unheard")]),
    ]);
    let results = play([group([("inner", inner), ("x", x)], "x>inner inner>x")], "");
    assert_eq!(log_of(&results), ["1ms a heard"]);
    assert_eq!(results.summary()["end_ns"], 4_000_000);
}

#[test]
fn a_name_is_free_again_in_the_step_that_removes_its_model() {
    let x = actor([after(1, [Remove(model("y")), Add("y".into(), actor([say("new")]))])]);
    assert_eq!(log([group([("x", x), ("y", actor([]))], "")]), ["1ms a new"]);
}

#[test]
fn uncoupling_removes_one_path_and_leaves_the_others() {
    let x = actor([after(1, [Uncouple(To::Me, model("y"))]), after(2, [emit("hello")])]);
    assert_eq!(
        log([group(
            [("x", x), ("y", actor([])), ("z", Part::Pulse(vec![], vec![]))],
            "x>y x>z x>y"
        )]),
        ["2ms a hello", "2ms a external 2ms bag 1"]
    );
}
